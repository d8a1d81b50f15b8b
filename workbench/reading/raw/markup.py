"""What calamine does not tell of a sheet, and only the workbook's XML does.

In .xlsx that is the number format 000, formulas with no saved value, and hidden rows. In .ods it is merged cells, and
the errors that are saved as the number 0.
"""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from html import unescape
from pathlib import PurePosixPath
from xml.etree import ElementTree

from workbench.core import limits
from workbench.reading.sources import open_archive

Position = tuple[int, int]  # a row and a column, from 0

_CELL = rb'<(?:\w+:)?c (?=[^>]*?\br="([A-Z]+)([0-9]+)")'
_FORMULA = rb"[^>]*><(?:\w+:)?f\b[^>]*?(?:/>|>([^<]*)</(?:\w+:)?f>)"
_UNSAVED = rb"(?:<(?:\w+:)?v ?/>|<(?:\w+:)?v></(?:\w+:)?v>)?</"
_LAST_COLUMN = re.compile(rb'(?s)<(?:\w+:)?c (?=[^>]*?\br="XFD[0-9])[^>]*?(?:/>|>.*?</(?:\w+:)?c>)')
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


@dataclass
class Markup:
    digits: dict[Position, int] = field(default_factory=dict)  # to which a number is padded with zeros
    unsaved: dict[Position, str] = field(default_factory=dict)  # formulas
    errors: dict[Position, str] = field(default_factory=dict)
    merged: list[tuple[Position, Position]] | None = None  # first and last cells; None if calamine knows them
    notes: list[str] = field(default_factory=list)


def read_markup(file: str, data: bytes) -> tuple[bytes, dict[str, Markup]]:
    """The workbook as calamine should get it, and the markup of any sheet by its name."""
    if data.startswith(b"PK"):
        archive = open_archive(file, data)
        if "xl/workbook.xml" in archive.namelist():
            return _xlsx(archive, data)
        if "content.xml" in archive.namelist():
            return data, _ods(archive.read("content.xml"))
    return data, defaultdict(Markup)


def check_cells(name: str, rows: int, columns: int) -> None:
    what = f"cells in the {rows:,} rows and {columns:,} columns of the sheet {name}"
    limits.at_most(rows * columns, limits.CELLS, what, "Delete the cells far below and to the right of the table.")


def _xlsx(archive: zipfile.ZipFile, data: bytes) -> tuple[bytes, dict[str, Markup]]:
    """Calamine allocates every cell up to the last that is filled, so it must not see Solver's in the last column."""
    links, book = (
        ElementTree.fromstring(archive.read(f"xl/{part}")) for part in ("_rels/workbook.xml.rels", "workbook.xml")
    )
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    uncalculated = book.find("{*}calcPr[@fullCalcOnLoad='1']") is not None
    padded = _padded_styles(archive)
    sheets: dict[str, Markup] = defaultdict(Markup)
    trimmed = {}
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        target = targets[next((value for key, value in sheet.items() if key.endswith("}id")), None)]
        name, part = sheet.get("name", ""), str(PurePosixPath("/xl") / target)[1:]
        xml, markup = archive.read(part) if target else b"", sheets[name]
        if b' r="XFD' in xml:
            trimmed[part] = xml = _LAST_COLUMN.sub(b"", xml)
            markup.notes.append(f"{name}: column XFD, where Excel's Solver keeps its options, is left out.")
        if letters := set(re.findall(rb' r="([A-Z]+)[0-9]+"[^>/]*>', xml)):
            last = re.match(rb'(?s).* r="[A-Z]+([0-9]+)"[^>/]*>', xml)
            check_cells(name, int(last[1]) if last else 0, max(map(_column, letters)) + 1)
        if b' hidden="' in xml and re.search(rb'<(?:\w+:)?row [^>]*hidden="(?:1|true)"', xml):
            markup.notes.append(f"{name}: rows that are hidden or filtered out are read too.")
        for style, digits in padded.items():
            cells = re.finditer(_CELL + rb'[^>]*\bs="%d"[^>]*(?<!/)>' % style, xml)
            markup.digits |= dict.fromkeys(map(_position, cells), digits)
        markup.unsaved = dict(_unsaved(xml, uncalculated))
    if not trimmed:
        return data, sheets
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as copy:
        for part in archive.namelist():
            copy.writestr(part, trimmed.get(part) or archive.read(part))
    return buffer.getvalue(), sheets


def _padded_styles(archive: zipfile.ZipFile) -> dict[int, int]:
    """The cell styles such as 000, with their number of digits."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = {item.get("numFmtId"): item.get("formatCode", "") for item in styles.iterfind("{*}numFmts/*")}
    formats = [codes.get(item.get("numFmtId"), "") for item in styles.iterfind("{*}cellXfs/*")]
    return {style: len(code) for style, code in enumerate(formats) if re.fullmatch("00+", code)}


def _unsaved(xml: bytes, uncalculated: bool) -> Iterator[tuple[Position, str]]:
    """Excel marks a formula that gives empty text with t="str". Libraries save no value, or 0 for every formula."""
    if not re.search(rb"[<:]f[ >/]", xml):
        return
    patterns = [_CELL + rb'(?![^>]*t="str")' + _FORMULA + _UNSAVED]
    if uncalculated and not re.search(rb"(?:f>|<f [^>]*/>)<v>(?!0?<)", xml):
        patterns.append(_CELL + _FORMULA + rb"<v>0</v>")
    for pattern in patterns:
        for cell in re.finditer(pattern, xml):
            yield _position(cell), "=" + unescape((cell[3] or b"").decode(errors="replace"))


def _position(cell: re.Match[bytes]) -> Position:
    return int(cell[2]) - 1, _column(cell[1])


def _column(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _ods(xml: bytes) -> dict[str, Markup]:
    sheets: dict[str, Markup] = defaultdict(lambda: Markup(merged=[]))
    if not re.search(rb'-spanned="|>#|>Err:', xml):
        return sheets
    for table in ElementTree.fromstring(xml).iter(f"{_TABLE}table"):
        merged, errors = [], {}
        for (row, column), cell in _ods_cells(table):
            down, across = _number(cell, "rows-spanned"), _number(cell, "columns-spanned")
            if down * across > 1:
                merged.append(((row, column), (row + down - 1, column + across - 1)))
            if re.fullmatch(r"#N/A|#[A-Z/0]+[!?]|Err:[0-9]+", text := cell.findtext("{*}p", "")):
                errors[row, column] = text
        sheets[table.get(f"{_TABLE}name", "")] = Markup(errors=errors, merged=merged)
    return sheets


def _ods_cells(table: ElementTree.Element) -> Iterator[tuple[Position, ElementTree.Element]]:
    """Rows and cells that are alike are written once, with a count. Only the first of them is given."""
    top = 0
    for row in table.iter(f"{_TABLE}table-row"):
        left = 0
        for cell in row:
            yield (top, left), cell
            left += _number(cell, "columns-repeated")
        top += _number(row, "rows-repeated")


def _number(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))
