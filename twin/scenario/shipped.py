"""The scenarios that come with the package."""

from functools import cache
from pathlib import Path


@cache
def shipped_folder() -> Path:
    """``twin/shipped`` in an installed wheel; ``scenarios`` at the top of a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "shipped" if (package / "shipped").is_dir() else package.parent / "scenarios"


def shipped_scenarios() -> dict[str, Path]:
    """The files by name."""
    return {path.stem: path for path in sorted(shipped_folder().glob("*.toml"))}


def describe(path: Path) -> str:
    """A shipped scenario says what it is in its first line."""
    return path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
