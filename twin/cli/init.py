"""``twin init``: a commented scenario to start from."""

import shlex
from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from difflib import get_close_matches
from os.path import lexists
from pathlib import Path

from twin.cli.outputs import output_path, writing
from twin.errors import InputError, suggest
from twin.scenario import load_scenario
from twin.scenario.shipped import describe, shipped_scenarios


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "name",
        nargs="?",
        metavar="NAME",
        help="a shipped scenario to copy, with its data, to NAME.toml; any other name gets a copy"
        " of 'default' (default: scenario.toml)",
    )
    parser.add_argument("--out", metavar="F.toml", help="write this file instead")
    parser.add_argument("--force", action="store_true", help="overwrite files that exist")
    listing = [f"  {name:14}{describe(path)}" for name, path in shipped_scenarios().items()]
    parser.epilog = "\n".join(["shipped scenarios:", *listing]).replace("%", "%%")
    parser.formatter_class = RawDescriptionHelpFormatter


def execute(arguments: Namespace) -> None:
    chosen = output_path(arguments.out, ".toml") if arguments.out else None
    template, out = _choose(arguments.name or "scenario", chosen)
    original = shipped_scenarios()[template]
    copies = {out: original}
    for data in load_scenario(original).input_files().values():
        copy = out.parent / data.relative_to(original.parent)
        if not (copy.is_file() and copy.read_bytes() == data.read_bytes()):
            copies[copy] = data
    for copy in copies:
        if lexists(copy) and not arguments.force:
            raise InputError(f"{copy} exists. Choose another place with --out, or add --force.")
    for copy, source in copies.items():
        with writing(copy, arguments.force) as file:
            file.write(source.read_bytes())
    print(f"Wrote {', '.join(map(str, copies))} from the shipped scenario '{template}'.")
    print(f"Edit it, then: twin run {shlex.quote(str(out))}")


def _choose(name: str, out: Path | None) -> tuple[str, Path]:
    """The shipped scenario to copy, and the file to write."""
    shipped, stem = shipped_scenarios(), name.removesuffix(".toml")
    if stem in shipped:
        return stem, out or Path(f"{stem}.toml")
    if name == "scenario":
        return "default", out or Path("scenario.toml")
    if out is not None:
        raise InputError(f"There is no shipped scenario '{name}'. {suggest(name, shipped)}")
    if name == stem and (near := get_close_matches(name.lower(), shipped, n=1, cutoff=0.8)):
        raise InputError(
            f"There is no shipped scenario '{name}'. Did you mean '{near[0]}'? For a new scenario"
            f" of that name, write {name}.toml."
        )
    return "default", Path(f"{stem}.toml")
