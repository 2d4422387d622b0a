"""Writes docs/api.md from the public names' docstrings: ``python docs/api_page.py``."""

import inspect
import re
from collections.abc import Iterator
from importlib import import_module
from textwrap import dedent
from typing import Any

_INTRODUCTION = """\
# Python reference

<!-- Generated from the docstrings: python docs/api_page.py > docs/api.md -->

Every public name, as `help()` shows it. The tests run each example, in an empty folder after
`import twin`. [python.md](python.md) shows how they go together.
"""
_SECTION = re.compile(r"^(Args|Attributes|Returns|Raises|Examples?):\n((?:(?:    .*)?\n)+)", re.M)


def public_objects() -> dict[str, Any]:
    modules = map(import_module, ("twin", "twin.plots", "twin.gym"))
    return {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}


def api_page() -> str:
    parts = [part for item in public_objects().items() for part in _describe(*item, "##")]
    return re.sub(r"\n{3,}", "\n\n", "\n\n".join([_INTRODUCTION, *parts])).rstrip()


def _describe(name: str, thing: Any, heading: str) -> Iterator[str]:
    yield f"{heading} {name}"
    if not (isinstance(thing, property) or _is_error(thing)):
        yield f"`{name}{_bare_signature(thing)}`"
    text = f"{inspect.getdoc(thing)}\n"
    yield _SECTION.sub(_section, text).replace("``", "`").replace("`" * 2, "`" * 3)
    for member, value in vars(thing).items() if inspect.isclass(thing) else ():
        is_offered = inspect.isfunction(value) or isinstance(value, property)
        if is_offered and member[0] != "_" and value.__doc__:
            yield from _describe(f"{thing.__name__}.{member}", value, "###")


def _is_error(thing: Any) -> bool:
    return inspect.isclass(thing) and issubclass(thing, Exception)


def _bare_signature(thing: Any) -> inspect.Signature:
    """Names and defaults; the text says what each takes."""
    parameters = inspect.signature(thing).parameters.values()
    return inspect.Signature(
        [p.replace(annotation=p.empty) for p in parameters if p.name != "self" and p.name[0] != "_"]
    )


def _section(found: re.Match[str]) -> str:
    title, body = found[1], dedent(found[2]).strip()
    if title.startswith("Example"):
        return f"```pycon\n{body}\n```\n\n"
    if title in ("Args", "Attributes"):
        return f"**{title}**\n\n" + re.sub(r"^(\S.*?):", r"- ``\1``:", body, flags=re.M) + "\n\n"
    return f"**{title}** {body}\n\n"


if __name__ == "__main__":
    print(api_page())
