"""Excel workbooks. A sheet is read as the table that saving it with tabs would give."""

import csv
import io
import warnings
from collections.abc import Iterator
from datetime import date, time, timedelta
from itertools import islice
from typing import Any

from twin.errors import InputError
from twin.formats import limits
from twin.formats.input_file import InputFile, tidy_name
from twin.formats.storage import check_archive
from twin.formats.tables.layout import LINES_SEARCHED, Row
from twin.formats.tables.names import LINK_ROLES, POSITION_ROLES, recognised
from twin.formats.tables.points import point_columns


def open_sheet(file: InputFile) -> None:
    """Makes the sheet the source's text: the only one with positions or links, or `layer`."""
    import openpyxl

    packed = io.BytesIO(b"".join(file.blocks(limits.LOADED_BYTES)))
    if "xl/workbook.xml" not in check_archive(file.path, packed, limits.LOADED_BYTES):
        raise file.error(
            "this is an OpenDocument, Word or binary Excel file, or an archive within an archive."
            " Save the table as .xlsx or CSV."
        )
    text = io.StringIO()
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and charts that it drops
            book = openpyxl.load_workbook(packed, read_only=True, data_only=True, keep_links=False)
            sheets = {sheet.title: sheet for sheet in book.worksheets}
            shown = [name for name, sheet in sheets.items() if sheet.sheet_state == "visible"]
            starts = {name: list(islice(_rows(sheets[name]), LINES_SEARCHED)) for name in shown}
            filled = [name for name in shown if any(map(any, starts[name]))]
            fitting = [name for name in filled if _has_known_header(starts[name])] or filled
            name = file.choose("sheets", list(sheets), fitting)
            csv.writer(text, delimiter="\t", lineterminator="\n").writerows(_rows(sheets[name]))
    except InputError:
        raise
    except Exception as error:  # openpyxl raises whatever its parsers do
        raise file.error(f"the workbook is damaged ({str(error)[:200]}).") from None
    file.note("format: Excel workbook")
    file.read_as(lambda: _pieces(text.getvalue()))


def _pieces(text: str) -> Iterator[str]:
    return (text[start : start + 2**18] for start in range(0, len(text), 2**18))


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state them wrongly
    return ([_as_text(value) for value in row] for row in sheet.iter_rows(values_only=True))


def _as_text(value: Any) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return f"{value.total_seconds()} s"
    return "" if value is None else tidy_name(str(value))


def _has_known_header(rows: list[Row]) -> bool:
    return bool(point_columns([], rows)) or any(
        roles >= {*pair} for roles in map(recognised, rows) for pair in POSITION_ROLES + LINK_ROLES
    )
