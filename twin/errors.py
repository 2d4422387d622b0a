"""Failures that are told to the user without a traceback, and words for such messages."""

from collections.abc import Iterable
from difflib import get_close_matches


class TwinError(Exception):
    """The work cannot go on, through no fault of the input: a full disk, say. Exit status 1."""


class InputError(TwinError, ValueError):
    """Bad input. The message names the file, the place and the mend. Exit status 2."""


class InputWarning(UserWarning):
    """Input that can be used, but may not mean what its author intended."""


def suggest(word: str, valid: Iterable[str]) -> str:
    """A sentence naming the valid word nearest to ``word``, or all of them if none is near."""
    names = list(valid)
    nearest = get_close_matches(word.lower(), names, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(names)}."


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
