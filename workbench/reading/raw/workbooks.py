"""Read the sheets of a workbook.

Calamine gives the values. It gives an error cell and a formula with no saved value as blanks, and knows nothing of
number formats, so an .xlsx file's XML is searched for those.
"""

import io
import re
from collections.abc import Iterator
from html import unescape
from pathlib import PurePosixPath
from typing import Any
from xml.etree import ElementTree

import pandas as pd

from workbench.core import limits
from workbench.core.errors import Finding, InputError
from workbench.reading.raw.sheets import Sheet
from workbench.reading.sources import ZIP_FAULTS, open_archive

_CELL = rb'<(?:\w+:)?c (?=[^>]*?\br="([A-Z]+)([0-9]+)")'
_FORMULA = rb"[^>]*><(?:\w+:)?f\b[^>]*?(?:/>|>([^<]*)</(?:\w+:)?f>)"
_UNSAVED = rb"(?:<(?:\w+:)?v ?/>|<(?:\w+:)?v></(?:\w+:)?v>)?</"
_RECALCULATE = "Open the workbook in Excel or LibreOffice and save it, or type the value."


def workbook_sheets(file: str, data: bytes) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

    try:
        package = _Package(file, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        merges = bool(package.parts) or not data.startswith(b"PK")  # calamine knows them in .xlsx and .xls alone
        return [
            _sheet(book, about.name, package, about.visible != SheetVisibleEnum.Visible, merges)
            for about in book.sheets_metadata
            if about.typ == SheetTypeEnum.WorkSheet
        ]
    except PasswordError:
        raise InputError(f"'{file}' is locked with a password. Save a copy without one.") from None
    except (CalamineError, ElementTree.ParseError, KeyError, *ZIP_FAULTS) as error:
        raise InputError(f"'{file}' is damaged, or is no workbook ({error}). Save it again as .xlsx.") from None


class _Package:
    """The XML parts of an .xlsx file. Other kinds of workbook have none."""

    def __init__(self, file: str, data: bytes) -> None:
        self.file = file
        self.parts: dict[str, str] = {}
        self.padded: dict[int, int] = {}  # cell styles such as 000, with their number of digits
        self.uncalculated = False
        if not data.startswith(b"PK"):
            return
        self.archive = open_archive(file, data)
        if "xl/workbook.xml" not in self.archive.namelist():
            return
        targets = {link.get("Id"): link.get("Target", "") for link in self._root("xl/_rels/workbook.xml.rels")}
        book = self._root("xl/workbook.xml")
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            target = targets[next((value for key, value in sheet.items() if key.endswith("}id")), None)]
            self.parts[sheet.get("name", "")] = str(PurePosixPath("/xl") / target)[1:]
        self.uncalculated = book.find("{*}calcPr[@fullCalcOnLoad='1']") is not None
        if "xl/styles.xml" in self.archive.namelist():
            styles = self._root("xl/styles.xml")
            codes = {item.get("numFmtId"): item.get("formatCode", "") for item in styles.iterfind("{*}numFmts/*")}
            formats = [codes.get(item.get("numFmtId"), "") for item in styles.iterfind("{*}cellXfs/*")]
            self.padded = {style: len(code) for style, code in enumerate(formats) if re.fullmatch("00+", code)}

    def _root(self, part: str) -> ElementTree.Element:
        return ElementTree.fromstring(self.archive.read(part))

    def xml(self, sheet: str) -> bytes:
        return self.archive.read(self.parts[sheet]) if sheet in self.parts else b""


def _sheet(book: Any, name: str, package: _Package, hidden: bool, merges: bool) -> Sheet:
    xml = package.xml(name)
    _check_extent(name, xml)
    source = book.get_sheet_by_name(name, load_merged_cells=merges)
    if source.end:
        _check_cells(name, source.end[0] + 1, source.end[1] + 1)
    rows = source.to_python(skip_empty_area=False)
    for (top, left), (bottom, _) in source.merged_cell_ranges if merges else ():
        if top < len(rows) and left < len(rows[top]):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
    for style, digits in package.padded.items():
        for cell in re.finditer(_CELL + rb'[^>]*\bs="%d"[^>]*(?<!/)>' % style, xml):
            at, column = int(cell[2]) - 1, _position(cell[1])
            if at < len(rows) and column < len(rows[at]) and isinstance(rows[at][column], float):
                rows[at][column] = repr(rows[at][column]).removesuffix(".0").zfill(digits)
    faults = dict(_faults(xml, package.uncalculated))
    grid = pd.DataFrame(rows, dtype=object)
    height, width = max([len(grid), *(row for row, _ in faults)]), max([grid.shape[1], *(at + 1 for _, at in faults)])
    cells = grid.reindex(index=range(height), columns=range(width), fill_value="").to_numpy(object, copy=True)
    for (number, column), fault in faults.items():
        cells[number - 1, column] = fault.value
    grid = pd.DataFrame(cells, pd.RangeIndex(1, height + 1, name="row"), dtype=object)
    return Sheet(name, grid, "workbook", faults=faults, hidden=hidden, notes=tuple(_notes(name, xml, package)))


def _notes(name: str, xml: bytes, package: _Package) -> Iterator[str]:
    if not package.parts:
        yield f"In '{package.file}' a cell with an error, such as #N/A, reads as blank. In .xlsx it would be reported."
    if b' hidden="' in xml and re.search(rb'<(?:\w+:)?row [^>]*hidden="(?:1|true)"', xml):
        yield f"{name}: rows that are hidden or filtered out are read too."


def _check_extent(name: str, xml: bytes) -> None:
    """Calamine allocates every cell up to the last that is filled, however far away that is."""
    letters = set(re.findall(rb' r="([A-Z]+)[0-9]+"[^>/]*>', xml))
    if letters:
        last = re.match(rb'(?s).* r="[A-Z]+([0-9]+)"[^>/]*>', xml)
        _check_cells(name, int(last[1]) if last else 0, max(map(_position, letters)) + 1)


def _check_cells(name: str, rows: int, columns: int) -> None:
    what = f"cells in the {rows:,} rows and {columns:,} columns of the sheet {name}"
    limits.at_most(rows * columns, limits.CELLS, what, "Delete the cells far below and to the right of the table.")


def _faults(xml: bytes, uncalculated: bool) -> Iterator[tuple[tuple[int, int], Finding]]:
    if b't="e"' in xml:
        for cell in re.finditer(_CELL + rb'[^>]*\bt="e"[^>/]*>.*?v>(#[^<]*)<', xml):
            fault = Finding("The cell holds an error.", "Mend its formula, or type the value.", value=cell[3].decode())
            yield (int(cell[2]), _position(cell[1])), fault
    if not re.search(rb"[<:]f[ >/]", xml):
        return
    # Excel marks a formula that gives empty text with t="str". Libraries save no value, or 0 for every formula.
    patterns = [_CELL + rb'(?![^>]*t="str")' + _FORMULA + _UNSAVED]
    if uncalculated and not re.search(rb"(?:f>|<f [^>]*/>)<v>(?!0?<)", xml):
        patterns.append(_CELL + _FORMULA + rb"<v>0</v>")
    for pattern in patterns:
        for cell in re.finditer(pattern, xml):
            formula = "=" + unescape((cell[3] or b"").decode(errors="replace"))
            fault = Finding("The formula has no saved value.", _RECALCULATE, value=formula)
            yield (int(cell[2]), _position(cell[1])), fault


def _position(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters))) - 1
