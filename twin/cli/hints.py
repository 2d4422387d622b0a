"""What the user meant by a flag or a word that a command does not take."""

from argparse import ArgumentParser
from difflib import get_close_matches


def explain_unknown(unknown: list[str], words: list[str], command: ArgumentParser) -> str:
    flags = [word.strip("[]|") for word in command.format_usage().split() if "--" in word]
    word = next((word for word in unknown if word.startswith("-")), None)
    if word is None:
        is_setting = "=" in unknown[0] and "--set" in flags
        hint = f"Write --set {unknown[0]}" if is_setting else f"See `{command.prog} --help`"
        return f"`{command.prog}` has no use for '{unknown[0]}'. {hint}."
    flag, _, value = word.partition("=")
    following = [*words, ""][words.index(word) + 1] if word in words else ""
    value = value or (following if following and not following.startswith("--") else "VALUE")
    name = flag.lstrip("-")
    alike = [known for known in flags if known[2:].startswith(name) or name.startswith(known[2:])]
    alike = alike or get_close_matches(flag, flags, n=1, cutoff=0.75)
    key = _key_meant(name.replace("-", "_")) if "--set" in flags else None
    if alike:
        hint = f"Did you mean {alike[0]}?"
    elif key:
        hint = f"That is a scenario key: write --set {key}={value}."
    else:
        hint = f"It takes {', '.join(flags) or 'none'}."
    return f"`{command.prog}` has no option {flag}. {hint}"


def _key_meant(name: str) -> str | None:
    from twin.scenario import Scenario
    from twin.scenario.keys import declared_keys

    keys = [key for key, field in declared_keys(Scenario) if field.description]
    spellings = {key.rpartition(".")[2]: key for key in sorted(keys, key=len, reverse=True)}
    spellings |= {key: key for key in keys}
    spellings |= {key.removesuffix(".count"): key for key in keys if key.endswith(".count")}
    spellings |= {"stations": "base_stations.count"}
    begun = sorted((known for known in spellings if f"{known}_".startswith(f"{name}_")), key=len)
    near = begun or get_close_matches(name, spellings, n=1, cutoff=0.8)
    return spellings[near[0]] if near else None
