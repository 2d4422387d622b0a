"""The schema in words: what each key takes."""

import json
import re
from typing import Any

from pydantic import BaseModel, TypeAdapter

from twin.scenario.base import plugin_mark

_NOUNS = {
    "number": "number",
    "integer": "whole number",
    "string": "text",
    "boolean": "`true` or `false`",
}
_BOUNDS = {
    "minimum": "at least",
    "exclusiveMinimum": "above",
    "maximum": "at most",
    "exclusiveMaximum": "below",
}


def allowed_values(section: type[BaseModel], key: str) -> str:
    """The values that a key takes, such as ``whole number (1 to 256)``."""
    field = section.model_fields[key]
    if mark := plugin_mark(field):
        return ", ".join(f"`{name}`" for name in (*mark.names, "module:callable"))
    return _in_words(TypeAdapter(field.rebuild_annotation()).json_schema())


def number(value: float) -> str:
    """As it would be typed in a scenario: 3.5e9, not 3.5e+09."""
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:g}")


def _in_words(schema: dict[str, Any], bounded: bool = True) -> str:
    """A JSON schema in words. The entries of lists and tables are told without their bounds."""
    if "anyOf" in schema:
        forms = [form for form in schema["anyOf"] if form.get("type") != "null"]
        if len(forms) == 3 and forms[0] == forms[1].get("items"):
            return f"{_in_words(forms[0])}; or a list or table of those"
        return " or ".join(_in_words(form, bounded) for form in forms)
    if "enum" in schema or "const" in schema:
        choices = schema.get("enum") or [schema["const"]]
        is_signs = any(isinstance(name, str) and not name[:1].isalnum() for name in choices)
        return ", ".join(f"`{json.dumps(name) if is_signs else name}`" for name in choices)
    if schema.get("type") == "array":
        entry = schema.get("items") or schema.get("prefixItems", [{}])[0]
        sizes = dict.fromkeys(str(schema[end]) for end in ("minItems", "maxItems") if end in schema)
        size = f"{' or '.join(sizes)} " if "minItems" in schema and "maxItems" in schema else ""
        return f"list of {size}{_entries(entry)}"
    if isinstance(schema.get("additionalProperties"), dict):
        return f"table of {_entries(schema['additionalProperties'])}"
    noun = _NOUNS.get(schema.get("type", ""), "table")
    if bounded and "minimum" in schema and "maximum" in schema:
        return f"{noun} ({number(schema['minimum'])} to {number(schema['maximum'])})"
    limits = [
        f"{words} {number(schema[bound])}" for bound, words in _BOUNDS.items() if bound in schema
    ]
    return f"{noun} ({', '.join(limits)})" if bounded and limits else noun


def _entries(schema: dict[str, Any]) -> str:
    words = _in_words(schema, bounded=False)
    if words.startswith("list"):
        return words.replace("list", "lists", 1)
    return re.sub(r"\b(number|table|text)\b", r"\1s", words)
