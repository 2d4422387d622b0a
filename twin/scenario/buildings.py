"""The section ``[buildings]``."""

from pydantic import Field

from twin.formats.options import BuildingOptions
from twin.scenario.base import Section


class Buildings(BuildingOptions, Section):
    """Outlines with heights, which block signals under `umi` and reflect them under `ray_tracing`.

    Under every model, whoever is placed or moves at random stays outdoors.
    """

    file: str | None = Field(None, min_length=1)
    """A file of buildings; see [inputs.md](inputs.md)."""

    def idle_keys(self) -> dict[str, str]:
        return {} if self.file else dict.fromkeys(BuildingOptions.model_fields, "without 'file'")
