"""Read the sheets of a workbook, with calamine."""

import io
import re
from datetime import date, datetime, timedelta
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook, CellError, PasswordError, SheetTypeEnum, SheetVisibleEnum

from workbench.core.errors import Finding, InputError
from workbench.reading.raw.markup import Markup, Position, check_cells, read_markup
from workbench.reading.raw.sheets import Sheet
from workbench.reading.sources import ZIP_FAULTS

DAY_ZERO = {1900: datetime(1899, 12, 31), 1904: datetime(1904, 1, 1)}  # of the two calendars that workbooks have
LONGEST_TIME = timedelta(days=3)  # a later date is a number that is formatted wrongly
_DURATION = re.compile(r"PT([0-9]+)H([0-9]+)M([0-9.]+)S")
_ERROR = "The cell holds an error.", "Mend its formula, or type the value."
_UNSAVED = (
    "The formula has no saved value.",
    "Open the workbook in Excel or LibreOffice and save it, or type the value.",
)


def workbook_sheets(file: str, data: bytes) -> list[Sheet]:
    try:
        data, markups = read_markup(file, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        return [
            _sheet(book, about.name, markups[about.name], about.visible != SheetVisibleEnum.Visible)
            for about in book.sheets_metadata
            if about.typ == SheetTypeEnum.WorkSheet
        ]
    except PasswordError:
        raise InputError(f"'{file}' is locked with a password. Save a copy without one.") from None
    except (CalamineError, ElementTree.ParseError, KeyError, *ZIP_FAULTS) as error:
        raise InputError(f"'{file}' is damaged, or is no workbook ({error}). Save it again as .xlsx.") from None


def _sheet(book: CalamineWorkbook, name: str, markup: Markup, hidden: bool) -> Sheet:
    source = book.get_sheet_by_name(name, load_merged_cells=markup.merged is None)
    height, width = np.max([source.end or (-1, -1), *markup.unsaved, *markup.errors], axis=0) + 1
    check_cells(name, height, width)
    cells = np.full((height, width), "", object)
    errors = dict(markup.errors)
    rows: list[Any] = source.to_python(skip_empty_area=False, preserve_errors=True)
    for at, row in enumerate(rows):
        kinds = set(map(type, row))
        if CellError in kinds:
            errors |= {(at, column): cell.value for column, cell in enumerate(row) if isinstance(cell, CellError)}
        timed = date in kinds or datetime in kinds or markup.merged is not None
        cells[at, : len(row)] = [_time(cell) for cell in row] if timed else row
    for place, digits in markup.digits.items():
        if place[0] < height and place[1] < width and isinstance(cells[place], float):
            cells[place] = repr(cells[place]).removesuffix(".0").zfill(digits)
    faults = {}
    for message, found in ((_ERROR, errors), (_UNSAVED, markup.unsaved)):
        for (at, column), text in found.items():
            cells[at, column], faults[at + 1, column] = text, Finding(*message, value=text)
    _fill_merged(cells, source.merged_cell_ranges if markup.merged is None else markup.merged)
    grid = pd.DataFrame(cells, pd.RangeIndex(1, height + 1, name="row"), dtype=object)
    return Sheet(name, grid, "workbook", faults=faults, hidden=hidden, notes=tuple(markup.notes))


def _time(cell: Any) -> Any:
    """A time of 24:00 or later comes as one of the calendar's first days, or from .ods as text such as PT24H00M00S."""
    if isinstance(cell, date) and cell.year in DAY_ZERO:
        since = (cell if isinstance(cell, datetime) else datetime(cell.year, cell.month, cell.day)) - DAY_ZERO[
            cell.year
        ]
        return since if since < LONGEST_TIME else cell
    if isinstance(cell, str) and (parts := _DURATION.fullmatch(cell)):
        return timedelta(hours=int(parts[1]), minutes=int(parts[2]), seconds=float(parts[3]))
    return cell


def _fill_merged(cells: np.ndarray, merged: list[tuple[Position, Position]]) -> None:
    """A merged cell holds for all its rows. A number, unlike a title, holds for its other columns too, if in use."""
    used = (cells != "").any(axis=0) if merged else np.empty(0, bool)
    for (top, left), (bottom, right) in merged:
        if top < len(cells) and left < len(used):
            value = cells[top, left]
            columns = [left] if isinstance(value, str) else left + np.flatnonzero(used[left : right + 1])
            cells[top : bottom + 1, columns] = value
