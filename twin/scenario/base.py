"""What every section of a scenario is built from."""

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    ConfigDict,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    field_validator,
)
from pydantic.fields import FieldInfo

from twin.errors import suggest
from twin.plugins import is_plugin

Plugin = str | Callable[..., Any]


class Section(BaseModel):
    """One table of a scenario file. Each key is a field with a default and a description.

    A validator that refuses a combination of keys raises ``SettingError``. A key named ``file``
    is an input file, relative to the scenario's folder.
    """

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_truth_as_number(cls, value: Any, info: ValidationInfo) -> Any:
        annotation = cls.model_fields[str(info.field_name)].annotation
        if isinstance(value, bool) and "bool" not in str(annotation):
            raise ValueError("cannot be true or false.")
        return value

    def idle_keys(self) -> dict[str, str]:
        """The keys that do nothing under this section's other settings, each with the reason.

        Loading a scenario warns about those that are not at their default. A reason completes
        the sentence "This key has no effect ...", as in ``"unless mobility = 'linear'"``.
        """
        return {}


class SettingError(ValueError):
    """A refusal by a section's validator. ``key`` is relative to that section."""

    def __init__(self, key: str, reason: str) -> None:
        super().__init__(reason)
        self.key = key


def callable_name(plugin: Plugin) -> str:
    """How a plug-in is written in a resolved scenario: ``module:callable``."""
    if isinstance(plugin, str):
        return plugin
    named = plugin if hasattr(plugin, "__qualname__") else type(plugin)
    return f"{named.__module__}:{named.__qualname__}"


class ChoiceOrPlugin:
    """Marks a key that takes a built-in name, ``module:callable`` or, from Python, a callable.

    Declare it as ``Annotated[Plugin, ChoiceOrPlugin("fast", "reference")]``.
    """

    def __init__(self, *names: str) -> None:
        self.names = names

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        checked = Annotated[Any, PlainValidator(self._check), PlainSerializer(callable_name)]
        return handler.generate_schema(checked)

    def _check(self, value: Any) -> Any:
        if value in self.names or is_plugin(value):
            return value
        raise ValueError(
            f"{value!r} is neither built in nor a plug-in written as 'module:callable'. "
            + suggest(str(value), self.names)
        )


def plugin_mark(field: FieldInfo) -> ChoiceOrPlugin | None:
    return next((mark for mark in field.metadata if isinstance(mark, ChoiceOrPlugin)), None)
