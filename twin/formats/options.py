"""The keys that may stand beside ``file`` in a scenario's section, or follow ``inspect --set``."""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator

# A header, a column number counted from 1, or "" for "leave this out".
ColumnName = str | Annotated[int, Field(ge=1, strict=True)]
_Offset = Annotated[float, Field(ge=-1e8, le=1e8)]
TimeUnit = Literal["d", "h", "min", "s", "ms", "us", "ns"]
_Pattern = Annotated[str, Field(coerce_numbers_to_str=True)]
_Patterns = _Pattern | Annotated[tuple[_Pattern, ...], Field(min_length=1)]

_COLUMNS = 'Assigns columns by header, or by number from 1, as in {example}. "" leaves one unread.'


class _Keys(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Crop(_Keys):
    """A square with sides along east and north."""

    lat: float | None = Field(None, ge=-90, le=90, description="Centre, in a geographic file.")
    lon: float | None = Field(None, ge=-180, le=180, description="Centre, in a geographic file.")
    x_m: float | None = Field(None, description="Centre, in a metric file.")
    y_m: float | None = Field(None, description="Centre, in a metric file.")
    size_m: float = Field(500.0, gt=0, description="The side of the square.")

    @model_validator(mode="after")
    def _has_one_centre(self) -> Self:
        given = {key for key in ("lat", "lon", "x_m", "y_m") if getattr(self, key) is not None}
        if given not in ({"lat", "lon"}, {"x_m", "y_m"}):
            raise ValueError("give the centre as lat and lon, or as x_m and y_m")
        return self


class FileOptions(_Keys):
    """What any kind of file may need to be told."""

    encoding: str | None = Field(
        None, description='The code page of a file that is not Unicode, such as "cp1250".'
    )
    decimal: Literal[".", ","] | None = Field(
        None, description="The decimal mark, if numbers such as 1,234 are ambiguous."
    )
    crs: str | None = Field(
        None,
        description='What x and y are: "metric", "geographic" (longitude and latitude), or a map'
        ' projection such as "EPSG:32633". Unset, the file decides.',
    )
    length_unit: Literal["m", "cm", "mm", "km", "ft", "mi"] | None = Field(
        None, description="The unit of the file's lengths where it states none. Unset: metres."
    )
    metres_per_unit: float | None = Field(
        None, ge=1e-9, le=1e6, description="As `length_unit`, for pixels and other scales."
    )
    axes: Literal["enu", "ned"] = Field(
        "enu", description='Where x, y and z point: east, north, up; or "ned", north, east, down.'
    )
    recentre: bool = Field(
        False, description="Move the middle of the file's extent to the origin, x = y = 0."
    )
    separator: Literal[",", ";", "\t", "|", " "] | None = Field(
        None, description="What stands between a table's cells. Unset, the file decides."
    )
    skip_lines: int = Field(
        0, ge=0, le=100_000, description="Lines at the top of a table that are passed over."
    )
    layer: str | None = Field(
        None,
        min_length=1,
        coerce_numbers_to_str=True,
        description="Which sheet, layer, JSON list or zipped file is read, where several could be.",
    )

    @field_validator("metres_per_unit")
    @classmethod
    def _is_the_only_scale(cls, scale: float | None, info: ValidationInfo) -> float | None:
        if scale and info.data.get("length_unit"):
            raise ValueError("cannot stand beside 'length_unit'. Keep one of the two.")
        return scale

    @field_validator("separator", mode="before")
    @classmethod
    def _as_typed_in_a_shell(cls, separator: Any) -> Any:
        return "\t" if separator in ("\\t", "tab") else separator

    @field_validator("encoding")
    @classmethod
    def _is_text_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError('unknown encoding; examples are "cp1252" and "shift_jis"') from None
        return name

    @field_validator("crs")
    @classmethod
    def _is_crs(cls, name: str | None) -> str | None:
        if name is None or name in ("metric", "geographic"):
            return name
        if name.upper().startswith("EPSG:") and name[5:].isdecimal():
            return name.upper()
        raise ValueError('write "metric", "geographic" or a code such as "EPSG:32633"')


class PointOptions(FileOptions):
    """What sites and trajectories have in common."""

    crop: Crop | None = Field(
        None,
        description="Keep the file's sites in a square, or its trajectories with a point in it:"
        " {lat = 52.5, lon = 13.35, size_m = 500}, or x_m and y_m in a metric file.",
    )
    ground_elevation_m: float | None = Field(
        None, description="Subtracted from the file's altitudes to give heights above ground."
    )
    tags: dict[str, _Patterns] = Field(
        {},
        description="Keep only what has all these OpenStreetMap tags, properties or cells:"
        ' {highway = "street_lamp"}. A list gives alternatives, and "*" is any value.',
    )


class SiteOptions(PointOptions):
    """How a file of base-station sites is read."""

    columns: dict[
        Literal["id", "x", "y", "lat", "lon", "point", "height", "bearing", "power"], ColumnName
    ] = Field({}, description=_COLUMNS.format(example='{id = "PoleID", height = 5}'))


class BuildingOptions(FileOptions):
    """How a file of building outlines is read, and how high the buildings are."""

    columns: dict[Literal["height", "levels"], ColumnName] = Field(
        {}, description=_COLUMNS.format(example='{height = "roof_m", levels = "storeys"}')
    )
    crop: Crop | None = Field(
        None,
        description="Keep the buildings with a corner in a square:"
        " {lat = 52.5, lon = 13.35, size_m = 500}, or x_m and y_m in a metric file.",
    )
    height_m: float = Field(
        15.0, gt=0, le=1000, description="The height of buildings with neither height nor levels."
    )
    level_height_m: float = Field(
        3.0, gt=0, le=100, description="The height of one level, for buildings with no height."
    )


class TrajectoryOptions(PointOptions):
    """How a file of trajectories is read and placed."""

    columns: dict[
        Literal["time", "date", "frame", "id", "x", "y", "lat", "lon", "point", "height"],
        ColumnName,
    ] = Field({}, description=_COLUMNS.format(example='{id = "walker", frame = 2}'))
    frame_rate_hz: float | None = Field(
        None,
        ge=1e-6,
        le=1e9,
        description="Frames per second, for a table that counts frames. It is never guessed.",
    )
    time_unit: TimeUnit | None = Field(
        None, description="The unit of a time column that states none. Unset: seconds."
    )
    time_format: str | None = Field(
        None, description='How timestamps are written, if not as ISO 8601: "%d/%m/%Y %H:%M:%S".'
    )
    bonnmotion_dimensions: Literal[2, 3] | None = Field(
        None, description="Read the file as BonnMotion waypoints with this many coordinates."
    )
    select: tuple[str, ...] | None = Field(
        None, min_length=1, description='The ids to keep, or patterns such as "bus*".'
    )
    max_gap_s: float | None = Field(
        None,
        gt=0,
        description="Split a trajectory where two of its points are further apart than this."
        " Unset, gaps are crossed in a straight line.",
    )
    shift_s: float = Field(
        0.0,
        ge=-1e8,
        le=1e8,
        description="Added to the file's times: -60 starts the run a minute into the file.",
    )
    shift_m: tuple[_Offset, _Offset] = Field(
        (0.0, 0.0), description="Added to the file's positions, east and north, after recentre."
    )

    @field_validator("select", mode="before")
    @classmethod
    def _ids_as_text(cls, ids: Any) -> Any:
        if isinstance(ids, str | int):
            ids = [ids]
        if isinstance(ids, list | tuple):
            return tuple(str(each) if isinstance(each, int) else each for each in ids)
        return ids


class TopologyOptions(FileOptions):
    """How a file of fronthaul nodes and links is read and scaled."""

    columns: dict[
        Literal["source", "target", "length", "capacity", "delay", "x", "y", "lat", "lon"],
        ColumnName,
    ] = Field({}, description=_COLUMNS.format(example='{length = "weight"}'))
    capacity_unit: Literal["bps", "kbps", "Mbps", "Gbps"] | None = Field(
        None, description="The unit of the file's link capacities where it states none."
    )
    delay_unit: TimeUnit | None = Field(
        None, description="The unit of the file's link delays where it states none."
    )
    length_scale: float = Field(
        1.0,
        gt=0,
        le=1e6,
        description="Shrink or stretch the file's network about its middle: positions, link"
        " lengths and link delays.",
    )
