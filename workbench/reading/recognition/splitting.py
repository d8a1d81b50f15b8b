"""Split a sheet that holds several tables: a textbook's transportation tableau, or one list of all places."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from workbench.core.tables import CAPACITY, DEMAND, FIXED_COST, ID, Table
from workbench.reading.raw.sheets import Sheet
from workbench.reading.recognition.matching import is_offered
from workbench.reading.recognition.synonyms import HINT, name_rank, spellings, table_spellings
from workbench.reading.report import Report
from workbench.schema.cells import as_text
from workbench.schema.names import plain

_SITES = Table("warehouses", "", (ID, CAPACITY, FIXED_COST))
_CUSTOMERS = Table("customers", "", (ID, DEMAND))
_KINDS = {"type", "kind", "role", "category", "nodetype", "locationtype", "sitetype", "facilitytype", "tier"}
_PLACES = ("customers", "warehouses", "plants")


def split_sheets(sheets: Sequence[Sheet], report: Report) -> list[Sheet]:
    """The sheets, with one of them in parts if that is the only way to find the customers."""
    if not any((rank := name_rank(sheet.name, "customers")) is not None and rank < HINT for sheet in sheets):
        for sheet in filter(is_offered, sheets):
            if parts := _by_kind(sheet) or _tableau(sheet):
                report.guess(f"'{sheet.name}' is read in parts: {', '.join(part.name for part in parts)}.")
                return [*(other for other in sheets if other is not sheet), *parts]
    return list(sheets)


def _by_kind(sheet: Sheet) -> list[Sheet]:
    """A table for each value of a column such as Type, if all of them are words for places."""
    for row, cells in sheet.top_rows.items():
        for at in (at for at, cell in enumerate(cells) if plain(cell) in _KINDS):
            body = sheet.grid if sheet.header else sheet.grid.loc[row + 1 :]
            body = body[body.apply(as_text).ne("").any(axis=1)] if len(body) else body
            kinds = as_text(body[at])
            tables = {kind: _place_table(kind) for kind in kinds.unique()}
            if None not in tables.values() and "customers" in tables.values() and len(set(tables.values())) > 1:
                groups = body.groupby(kinds.map(tables), sort=False)
                return [_part(sheet, kinds[rows.index[0]], row, rows, at) for _, rows in groups]
    return []


def _place_table(kind: str) -> str | None:
    return next((table for table in _PLACES if plain(kind) in table_spellings(table, guess=True)), None)


def _part(sheet: Sheet, name: str, header_row: int, rows: pd.DataFrame, kind: int) -> Sheet:
    """These rows below the header. The column of kinds, and the columns that they leave empty, lose their headings."""
    filled = rows.apply(as_text).ne("").any()
    header = [cell if filled[at] and at != kind else "" for at, cell in enumerate(sheet.top_rows[header_row])]
    grid = pd.concat([pd.DataFrame([header], [header_row]), rows.astype(object)]).rename_axis("row")
    grid[kind] = ""
    return replace(sheet, name=name, grid=grid, header=None)


def _tableau(sheet: Sheet) -> list[Sheet]:
    """Sites down the side and customers along the top, with a last row of demands and last columns about the sites."""
    rows = {} if sheet.header else sheet.top_rows
    labels = {row: next((at, cell) for at, cell in enumerate(cells) if cell) for row, cells in rows.items()}
    last = next((row for row, (_, cell) in labels.items() if _column(_CUSTOMERS, cell) == "demand"), None)
    top = next((row for row, cells in rows.items() if sum(map(bool, cells)) > 2), None)
    if last is None or top is None or top >= last - 1:
        return []
    side, header = labels[last][0], rows[top]
    headed = [at for at in range(side + 1, len(header)) if header[at]]
    margins = [at for at in headed if _column(_SITES, header[at]) in ("capacity", "fixed_cost")]
    across = [at for at in headed if at not in margins]
    if not margins or not across or not all(rows[last][at] for at in across) or last < max(rows):
        return []
    grid = sheet.grid.astype(object)
    sites = grid.loc[top : last - 1, [side, *margins]].copy()
    sites.loc[top, side] = "id"
    demands = [["id", rows[last][side]], *([header[at], grid.at[last, at]] for at in across)]
    grids = {
        "sites": sites,
        "customers": pd.DataFrame(demands, pd.RangeIndex(1, len(demands) + 1, name="row"), dtype=object),
        "costs": grid.loc[top : last - 1, [side, *across]],
    }
    return [
        replace(sheet, name=name, grid=part.set_axis(range(part.shape[1]), axis=1), faults={})
        for name, part in grids.items()
    ]


def _column(table: Table, heading: str) -> str | None:
    meaning = spellings(table).meaning(heading)
    return meaning.column if meaning else None
