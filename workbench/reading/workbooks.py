"""Read the sheets of a workbook with calamine, and from its XML what calamine does not tell.

In .xlsx that is the number format 000, formulas with no saved value, and hidden rows. In .ods it is merged cells, and
the errors that are saved as the number 0.
"""

import io
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from html import unescape
from pathlib import PurePosixPath
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook, CellError, PasswordError, SheetTypeEnum, SheetVisibleEnum

from workbench.core import limits
from workbench.core.errors import Finding, InputError
from workbench.core.validation.cells import cell_text
from workbench.reading.sheets import Sheet

ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, OSError)
DAY_ZERO = {1900: datetime(1899, 12, 31), 1904: datetime(1904, 1, 1)}  # of the two calendars that workbooks have
LONGEST_TIME = timedelta(days=3)  # a later date is a number that is formatted wrongly
_DURATION = re.compile(r"PT([0-9]+)H([0-9]+)M([0-9.]+)S")
_CELL = rb'<(?:\w+:)?c (?=[^>]*?\br="([A-Z]+[0-9]+)")'
_FORMULA = rb"[^>]*><(?:\w+:)?f\b[^>]*?(?:/>|>([^<]*)</(?:\w+:)?f>)"
_NO_VALUE = rb"(?:<(?:\w+:)?v ?/>|<(?:\w+:)?v></(?:\w+:)?v>)?</"
_LAST_COLUMN = re.compile(rb'(?s)<(?:\w+:)?c (?=[^>]*?\br="XFD[0-9])[^>]*?(?:/>|>.*?</(?:\w+:)?c>)')
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"

Position = tuple[int, int]  # a row and a column, from 0


@dataclass
class _Markup:
    """What only the XML tells of a sheet."""

    digits: dict[Position, int] = field(default_factory=dict)  # to which a number is padded with zeros
    faults: dict[Position, Finding] = field(default_factory=dict)
    merged: list[tuple[Position, Position]] | None = None  # first and last cells; None if calamine knows them
    notes: list[str] = field(default_factory=list)


def open_archive(file: str, data: bytes) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(data))
    limits.check_bytes(sum(item.file_size for item in archive.infolist()), limits.UNPACKED_BYTES, f"Unpacked, '{file}'")
    return archive


def workbook_sheets(file: str, data: bytes) -> list[Sheet]:
    try:
        markups: dict[str, _Markup] = defaultdict(_Markup)
        if data.startswith(b"PK"):
            archive = open_archive(file, data)
            if "xl/workbook.xml" in archive.namelist():
                data = _read_xlsx(archive, markups) or data
            elif "content.xml" in archive.namelist():
                markups = _ods_markups(archive.read("content.xml"))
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


def _sheet(book: CalamineWorkbook, name: str, markup: _Markup, hidden: bool) -> Sheet:
    source = book.get_sheet_by_name(name, load_merged_cells=markup.merged is None)
    height, width = np.max([source.end or (-1, -1), *markup.faults], axis=0) + 1
    _check_size(name, height, width)
    cells = np.full((height, width), "", object)
    faults: dict[Position, Finding] = {}
    rows: list[Any] = source.to_python(skip_empty_area=False, preserve_errors=True)
    for top, row in enumerate(rows):
        kinds = set(map(type, row))
        if CellError in kinds:
            faults |= {(top, at): _error(cell.value) for at, cell in enumerate(row) if isinstance(cell, CellError)}
        timed = date in kinds or datetime in kinds or markup.merged is not None
        cells[top, : len(row)] = [_time(cell) for cell in row] if timed else row
    for place, digits in markup.digits.items():
        if place[0] < height and place[1] < width and isinstance(cells[place], float):
            cells[place] = cell_text(cells[place]).zfill(digits)
    faults |= markup.faults
    for place, fault in faults.items():
        cells[place] = fault.value
    _fill_merged(cells, source.merged_cell_ranges if markup.merged is None else markup.merged)
    grid = pd.DataFrame(cells, pd.RangeIndex(1, height + 1, name="row"), dtype=object)
    by_row = {(top + 1, at): fault for (top, at), fault in faults.items()}
    return Sheet(name, grid, "workbook", faults=by_row, hidden=hidden, notes=tuple(markup.notes))


def _check_size(name: str, rows: int, columns: int) -> None:
    what = f"cells in the {rows:,} rows and {columns:,} columns of the sheet {name}"
    limits.at_most(rows * columns, limits.CELLS, what, "Delete the cells far below and to the right of the table.")


def _error(text: str) -> Finding:
    return Finding("The cell holds an error.", "Mend its formula, or type the value.", value=text)


def _time(cell: Any) -> Any:
    """A time of 24:00 or later comes as one of the calendar's first days, or from .ods as text such as PT24H00M00S."""
    if isinstance(cell, date) and cell.year in DAY_ZERO:
        moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        since = moment - DAY_ZERO[cell.year]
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


def _read_xlsx(archive: zipfile.ZipFile, markups: dict[str, _Markup]) -> bytes | None:
    """Fill in each sheet's markup. Where Solver keeps its options in the last column, return a copy without them.

    Calamine allocates every cell up to the last that is filled, so it must not see those.
    """
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    uncalculated = book.find("{*}calcPr[@fullCalcOnLoad='1']") is not None
    padded = _padded_styles(archive)
    trimmed = {}
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        target = targets[next((value for key, value in sheet.items() if key.endswith("}id")), None)]
        name, part = sheet.get("name", ""), str(PurePosixPath("/xl") / target)[1:]
        xml, markup = archive.read(part) if target else b"", markups[name]
        if b' r="XFD' in xml:
            trimmed[part] = xml = _LAST_COLUMN.sub(b"", xml)
            markup.notes.append(f"{name}: column XFD, where Excel's Solver keeps its options, is left out.")
        if last := re.match(rb'(?s).* r="[A-Z]+([0-9]+)"[^>/]*>', xml):
            columns = set(re.findall(rb' r="([A-Z]+)[0-9]+"[^>/]*>', xml))
            _check_size(name, int(last[1]), max(_position(letters + b"1")[1] for letters in columns) + 1)
        if b' hidden="' in xml and re.search(rb'<(?:\w+:)?row [^>]*hidden="(?:1|true)"', xml):
            markup.notes.append(f"{name}: rows that are hidden or filtered out are read too.")
        for style, digits in padded.items():
            cells = re.findall(_CELL + rb'[^>]*\bs="%d"[^>]*(?<!/)>' % style, xml)
            markup.digits |= dict.fromkeys(map(_position, cells), digits)
        markup.faults = dict(_unsaved(xml, uncalculated))
    if not trimmed:
        return None
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as copy:
        for part in archive.namelist():
            copy.writestr(part, trimmed.get(part) or archive.read(part))
    return buffer.getvalue()


def _position(address: bytes) -> Position:
    letters = address.rstrip(b"0123456789")
    column = sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
    return int(address[len(letters) :]) - 1, column - 1


def _padded_styles(archive: zipfile.ZipFile) -> dict[int, int]:
    """The cell styles such as 000, with their number of digits."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = {item.get("numFmtId"): item.get("formatCode", "") for item in styles.iterfind("{*}numFmts/*")}
    formats = [codes.get(item.get("numFmtId"), "") for item in styles.iterfind("{*}cellXfs/*")]
    return {style: len(code) for style, code in enumerate(formats) if re.fullmatch("00+", code)}


def _unsaved(xml: bytes, uncalculated: bool) -> Iterator[tuple[Position, Finding]]:
    """Excel marks a formula that gives empty text with t="str". Libraries save no value, or 0 for every formula."""
    if not re.search(rb"[<:]f[ >/]", xml):
        return
    found = re.findall(_CELL + rb'(?![^>]*t="str")' + _FORMULA + _NO_VALUE, xml)
    if uncalculated and not re.search(rb"(?:f>|<f [^>]*/>)<v>(?!0?<)", xml):
        found += re.findall(_CELL + _FORMULA + rb"<v>0</v>", xml)
    remedy = "Open the workbook in Excel or LibreOffice and save it, or type the value."
    for address, formula in found:
        text = "=" + unescape(formula.decode(errors="replace"))
        yield _position(address), Finding("The formula has no saved value.", remedy, value=text)


def _ods_markups(xml: bytes) -> dict[str, _Markup]:
    """Rows and cells that are alike are written once, with a count. Only the first of them is looked at."""
    markups: dict[str, _Markup] = defaultdict(lambda: _Markup(merged=[]))
    if not re.search(rb'-spanned="|>#|>Err:', xml):
        return markups
    for table in ElementTree.fromstring(xml).iter(f"{_TABLE}table"):
        merged, faults, top = [], {}, 0
        for row in table.iter(f"{_TABLE}table-row"):
            left = 0
            for cell in row:
                down, across = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
                if down * across > 1:
                    merged.append(((top, left), (top + down - 1, left + across - 1)))
                if re.fullmatch(r"#N/A|#[A-Z/0]+[!?]|Err:[0-9]+", text := cell.findtext("{*}p", "")):
                    faults[top, left] = _error(text)
                left += _count(cell, "columns-repeated")
            top += _count(row, "rows-repeated")
        markups[table.get(f"{_TABLE}name", "")] = _Markup(faults=faults, merged=merged)
    return markups


def _count(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))
