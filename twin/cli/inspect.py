"""``twin inspect``: what a file of tracks, sites, buildings or fronthaul links is read as."""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from twin.cli.options import parse_assignment
from twin.cli.outputs import output_path, writing
from twin.errors import InputError

if TYPE_CHECKING:
    from twin.formats.contents import Contents
    from twin.formats.options import FileOptions
    from twin.formats.recognise import Kind

_SECTIONS = ("base_stations", "users", "targets", "clutter", "fronthaul", "buildings")
_PLOT_SUFFIXES = (".png", ".pdf", ".svg")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="tracks, sites, buildings or a topology"
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="a key that may stand beside `file` in a scenario, as in frame_rate_hz=25; repeatable",
    )
    parser.add_argument(
        "--kind",
        choices=("tracks", "sites", "topology", "buildings"),
        help="read the file as this (default: by its content)",
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--plot", type=Path, metavar="F.png", help="draw a map: PNG, PDF or SVG")
    parser.add_argument("--force", action="store_true", help="replace an existing plot")


def execute(arguments: argparse.Namespace) -> None:
    from twin.formats.kinds import KEYS, READERS
    from twin.scenario.keys import override
    from twin.scenario.messages import missing_file

    if not arguments.file.exists():
        raise InputError(missing_file(arguments.file))
    _check_plot(arguments)
    settings: dict[str, Any] = {}
    for key, value in map(parse_assignment, arguments.set):
        section, _, rest = key.partition(".")
        if rest and section in _SECTIONS:
            raise InputError(f"--set {key}: leave out the section here, as in --set {rest}=...")
        override(settings, KEYS[arguments.kind or "tracks"], key, value)
    count = settings.pop("count", None)
    kind = arguments.kind or _kind(arguments.file, settings, "sites" if count else None)
    contents = READERS[kind](arguments.file, _validated(KEYS[kind], settings, kind))
    if count is not None:
        contents = _chosen(contents, count)
    if arguments.plot:
        _plot(contents, arguments)
    figures = contents.figures() | {"notes": contents.notes}
    print(json.dumps(figures, indent=2) if arguments.json else contents.describe())


def _kind(path: Path, settings: dict[str, Any], likely: "Kind | None") -> "Kind":
    """A key that only one kind of file takes settles it; otherwise the content does."""
    from twin.formats.input_file import InputFile
    from twin.formats.kinds import KEYS, kind_of
    from twin.formats.options import PointOptions

    columns = settings.get("columns")
    hints = {key: value for key, value in settings.items() if key in PointOptions.model_fields}
    source = InputFile(path, _validated(PointOptions, hints, "any file"))
    keys = set(settings) - set(KEYS["sites"].model_fields)
    return kind_of(
        source,
        roles=set(columns) if isinstance(columns, dict) else set(),
        hint=next((kind for kind in KEYS if keys & set(KEYS[kind].model_fields)), likely),
    )


def _validated(keys: "type[FileOptions]", settings: dict[str, Any], kind: str) -> "FileOptions":
    from pydantic import ValidationError

    from twin.scenario.messages import explain
    from twin.scenario.source import Source

    try:
        return keys.model_validate(settings)
    except ValidationError as error:
        raise InputError(explain(error, keys, Source(label=f"--set, for {kind}"))) from None


def _chosen(contents: "Contents", count: object) -> "Contents":
    from twin.formats.sites import Sites

    if not isinstance(contents, Sites):
        raise InputError("--set count: it chooses among sites, and this file was not read as such.")
    if type(count) is not int or not 1 <= count <= len(contents.ids):
        raise InputError(
            f"--set count: must be a whole number from 1 to the file's {len(contents.ids):,}"
            f" sites, but is {count!r}."
        )
    return contents.spread(count)


def _check_plot(arguments: argparse.Namespace) -> None:
    plot = arguments.plot
    if plot is None:
        if arguments.force:
            raise InputError("--force replaces the file of --plot, and has no effect without it.")
    elif plot.suffix.lower() not in _PLOT_SUFFIXES:
        raise InputError(f"--plot {plot}: end the name with one of {', '.join(_PLOT_SUFFIXES)}.")
    else:
        output_path(plot, plot.suffix.lower(), [arguments.file])


def _plot(contents: "Contents", arguments: argparse.Namespace) -> None:
    from twin.analysis.plots.style import save_figure
    from twin.cli.inspect_plot import draw

    with writing(arguments.plot, arguments.force) as out:
        save_figure(draw(contents, arguments.file.name), out, arguments.plot.suffix[1:].lower())
