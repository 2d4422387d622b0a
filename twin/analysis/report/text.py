"""The summary for the terminal."""

import textwrap

from twin.analysis.formatting import Summary, describe_run
from twin.analysis.report.tables import Table, event_table, overall_tables, target_table
from twin.text_table import aligned

_WIDTH = 100
_MOST_PRINTED = 12


def format_summary(summary: Summary) -> str:
    """What ``twin summary`` prints."""
    users, sensing, *rest = overall_tables(summary)
    tables = [users, sensing, target_table(summary), *rest, event_table(summary)]
    parts = [f"{summary['trace']['file']}\n{describe_run(summary)}"]
    parts += [_format_table(table) for table in tables if table.rows]
    parts.append(_format_prose("How means are taken", list(summary["definitions"].values())))
    parts.append(_format_prose("Notes", summary["notes"]))
    return "\n\n".join(parts)


def _format_table(table: Table) -> str:
    rows = table.rows[:_MOST_PRINTED]
    lines = [
        table.title,
        aligned([table.header, *rows] if table.header else rows, "  ", numbers=bool(table.header)),
    ]
    if len(table.rows) > _MOST_PRINTED:
        lines.append(f"  (the first {_MOST_PRINTED}; --json has more)")
    return "\n".join(lines)


def _format_prose(title: str, paragraphs: list[str]) -> str:
    wrap = textwrap.TextWrapper(_WIDTH, initial_indent="  ", subsequent_indent="    ")
    return "\n".join([title, *map(wrap.fill, paragraphs)])
