"""Failures that are told to the user without a traceback, and words for such messages."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from reprlib import repr as brief
from typing import Any

_advise_flags = False


class TwinError(Exception):
    """The work cannot go on, through no fault of the input: a full disk, say. Exit status 1."""


class InputError(TwinError, ValueError):
    """Bad input, as a ``ValueError``. The message names the file, the place and the fix.

    Example:
        >>> try:
        ...     twin.load_scenario("paper", {"users.cuont": 4})
        ... except twin.InputError as error:
        ...     print(error)
        paper.toml, override: users.cuont: unknown key. Did you mean 'count'?
    """


class InputWarning(UserWarning):
    """Input that can be used, but may not mean what its author intended."""


def warn(message: str, stacklevel: int = 2) -> None:
    """Give an ``InputWarning``. ``stacklevel`` counts from the caller, as in ``warnings.warn``."""
    warnings.warn(message, InputWarning, stacklevel=stacklevel + 1)


def suggest(word: str, valid: Iterable[str]) -> str:
    """A sentence naming the valid word nearest to ``word``, or all of them if none is near."""
    names = list(valid)
    nearest = get_close_matches(word.lower(), names, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(names)}."


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def abridged(items: Sequence[str], most: int, rest: str = "and {:,} more") -> list[str]:
    """The first ``most``, and in place of the others the words ``rest`` with their number."""
    return [*items[:most], *[rest.format(len(items) - most)] * (len(items) > most)]


def option(name: str, value: object = True) -> str:
    """How the caller writes an option: ``--out b.h5`` in a shell, ``out='b.h5'`` in Python."""
    if not _advise_flags:
        return f"{name}={value!r}"
    return "--" + name.replace("_", "-") + ("" if value is True else f" {value}")


@contextmanager
def advising_flags() -> Iterator[None]:
    """Within this, messages are for the command line."""
    global _advise_flags
    before, _advise_flags = _advise_flags, True
    try:
        yield
    finally:
        _advise_flags = before


def require_type(name: str, value: object, kinds: Any, wanted: str) -> None:
    """Refuse an argument that is of none of ``kinds``. A bool is not taken for a number."""
    if (isinstance(value, bool) and issubclass(int, kinds)) or not isinstance(value, kinds):
        raise InputError(f"{name} must be {wanted}, not {type(value).__name__}: {brief(value)}.")
