"""Decide which sheet is which table of a model: by its name, by its headings, and by the ids in it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from workbench.core.case import Model
from workbench.core.errors import Finding
from workbench.core.tables import PLACE, Table
from workbench.reading.matrices import matrix_title
from workbench.reading.raw.sheets import Sheet
from workbench.reading.recognition import vocabulary
from workbench.reading.recognition.headings import Header, table_header
from workbench.reading.recognition.synonyms import GUESS, HINT, name_rank, plain_words, spellings
from workbench.reading.report import Report
from workbench.schema.cells import as_text
from workbench.schema.contents import holds_amounts, share_known
from workbench.schema.names import plain, words

GUIDE = "guide"  # a template's sheet of explanations
_LABELS = {"id", *(column.name for column in PLACE)}  # the columns that every table of places has
_COSTS, _LANES = plain_words(vocabulary.COST_WORDS), plain_words(vocabulary.LANE_WORDS)
_DISTANCES, _OTHERS = plain_words(vocabulary.DISTANCE_WORDS), plain_words(vocabulary.OTHER_PAIR_WORDS)


def sheet_for(table: str, sheets: Sequence[Sheet]) -> list[Sheet]:
    """The sheets whose names surely mean a table, and fit it best. More than one is a mistake."""
    ranks = {sheet: rank for sheet in sheets if (rank := name_rank(sheet.name, table)) is not None and rank < GUESS}
    return [sheet for sheet, rank in ranks.items() if rank == min(ranks.values())]


def only_sheet(table: str, sheets: Sequence[Sheet], report: Report) -> Sheet:
    """The first of the sheets that fit a table. A second one is a mistake."""
    if len(sheets) > 1:
        problem = f"It is given more than once: {', '.join(repr(sheet.name) for sheet in sheets)}."
        report.findings.append(Finding(problem, "Keep one, and keep each case apart from others.", table))
    return sheets[0]


def is_offered(sheet: Sheet) -> bool:
    """Whether the sheet may be meant as data."""
    return bool(sheet.top_rows) and not sheet.name.startswith("_") and plain(sheet.name) != GUIDE


def match_sheets(model: Model, sheets: Sequence[Sheet], matches: Mapping[str, str], report: Report) -> "Matching":
    """`matches` gives the table for a sheet, or an empty name to leave it out.

    The tables of places come first, since the others are recognised by their ids.
    """
    found = {matches[sheet.name]: sheet for sheet in sheets if matches.get(sheet.name)}
    matching = Matching(model, report, [sheet for sheet in sheets if sheet.name not in matches], found)
    places = [table for table in model.tables if table.required or table.holds_sites]
    for tables in (places, [table for table in model.tables if table not in places]):
        matching.by_names(tables)
        if report.guessing:
            matching.by_headings([table for table in tables if not _joins_places(table)])
    if report.guessing:
        matching.by_ids([table for table in model.tables if _joins_places(table)])
    for sheet in matching.found.values():
        if sheet.hidden:
            report.notes.append(f"The sheet '{sheet.name}' is hidden, but it is read.")
    for sheet in filter(is_offered, matching.free):
        _report_spare(sheet, model, report)
    return matching


def _joins_places(table: Table) -> bool:
    """Whether it is a table of lanes or of distances."""
    return (
        table.holds_pairs and table.columns[2].name in ("unit_cost", "distance") and table.columns[1].name != "product"
    )


@dataclass
class Matching:
    """The sheet of each table that has one, and the sheets that are left."""

    model: Model
    report: Report
    free: list[Sheet]
    found: dict[str, Sheet]
    _headers: dict[tuple[Sheet, str], Header] = field(default_factory=dict)

    def header(self, sheet: Sheet, table: Table) -> Header:
        if (sheet, table.name) not in self._headers:
            self._headers[sheet, table.name] = table_header(sheet, table)
        return self._headers[sheet, table.name]

    def by_names(self, tables: Sequence[Table]) -> None:
        for table in tables:
            if table.name not in self.found and (fitting := sheet_for(table.name, self.free)):
                self.found[table.name] = sheet = only_sheet(table.name, fitting, self.report)
                self.free = [sheet for sheet in self.free if sheet not in fitting]
                if name_rank(sheet.name, table.name):
                    self.report.notes.append(f"'{sheet.name}' is read as the table {table.name}.")

    def by_headings(self, tables: Sequence[Table]) -> None:
        """The best fit is taken first. In a tie, that is the table nearest to the customers."""
        while fits := [(self._fit(sheet, table), sheet, table) for table, sheet in self._open(tables[::-1])]:
            fit, sheet, table = max(fits, key=lambda item: item[0])
            if not fit:
                return
            self._take(sheet, table)

    def by_ids(self, tables: Sequence[Table]) -> None:
        """Tables of pairs. One whose ends have a single home is tried before one that could take any place."""
        narrow = sorted(tables, key=lambda table: sum(len(column.refers) for column in table.columns[:2]))
        for table in narrow:
            fits = {sheet: fit for _, sheet in self._open([table]) if (fit := self._pair_fit(sheet, table))}
            best = [sheet for sheet, fit in fits.items() if fit == max(fits.values())]
            if len(best) == 1:
                doubt = " Nothing says that its numbers are costs per unit: name it costs, or distances."
                self._take(best[0], table, doubt if fits[best[0]] == 1 else "")

    def _open(self, tables: Sequence[Table]) -> Iterator[tuple[Table, Sheet]]:
        absent = [table for table in tables if table.name not in self.found]
        return ((table, sheet) for table in absent for sheet in self.free if is_offered(sheet))

    def _take(self, sheet: Sheet, table: Table, doubt: str = "") -> None:
        self.found[table.name] = sheet
        self.free.remove(sheet)
        self.report.guess(f"'{sheet.name}' is read as the table {table.name}.{doubt}", doubtful=bool(doubt))

    def _fit(self, sheet: Sheet, table: Table) -> float:
        """How much speaks for the sheet being this table; 0 if too little does."""
        rank, header = name_rank(sheet.name, table.name), self.header(sheet, table)
        if any(sheet_for(other.name, [sheet]) for other in self.model.tables) and not (table.required and rank):
            return 0
        telling = header.columns.keys() - _LABELS
        owned = "id" in header.columns and bool(
            set(words(header.cells[header.columns["id"]])) & spellings(table).owners
        )
        if rank == GUESS or (table.name == "customers" and not self.found and sum(map(is_offered, self.free)) == 1):
            likely = bool(header.columns)
        elif rank == HINT:
            likely = len(header.columns) > 1 or bool(telling)
        else:
            needed = table.required or (
                table.holds_sites and not any(self.model.table(name).holds_sites for name in self.found)
            )
            likely = bool(telling) and (owned or needed) and self._lists_places(sheet, header)
        return likely * ({GUESS: 3, HINT: 1}.get(rank or 0, 0) + 2 * owned + len(header.columns) / 10)

    def _lists_places(self, sheet: Sheet, header: Header) -> bool:
        """Whether its first column tells the rows apart, as it does not in a table of pairs."""
        at = header.columns.get("id", next(at for at, cell in enumerate(header.cells) if cell))
        keys = [key for key in sheet.sample(header.row)[at] if key]
        return len(set(keys)) == len(keys)

    @cached_property
    def _ids(self) -> dict[str, set[str]]:
        """The ids and names in each table of places, as far as they can be told before it is read."""
        ids: dict[str, set[str]] = {}
        for name, sheet in self.found.items():
            if "id" in (table := self.model.table(name)).names and (header := self.header(sheet, table)).cells:
                positions = [header.columns[label] for label in ("id", "name", "town") if label in header.columns]
                positions = positions or [at for at, cell in enumerate(header.cells) if cell][:1]
                body = sheet.grid if sheet.header else sheet.grid.loc[header.row + 1 :]
                ids[name] = {key.removesuffix(".0") for at in positions for key in as_text(body[at]) if key}
        return ids

    def _pair_fit(self, sheet: Sheet, table: Table) -> int:
        """3 if the sheet says that it holds the table's numbers, 2 if it hints so, 1 if only the ids fit, or else 0."""
        starts, ends = ({key for name in end.refers for key in self._ids.get(name, ())} for end in table.columns[:2])
        said, title = set(words(sheet.name)), matrix_title(sheet, starts, ends)
        if title is None:
            header = self.header(sheet, table)
            columns = [cells for _, cells in sheet.sample(header.row).items()]
            first, second = (
                {at for at, cells in enumerate(columns) if share_known(cells, ids) > 0.5} for ids in (starts, ends)
            )
            if not (first and second and len(first | second) > 1):
                return 0
            if (at := header.columns.get(table.columns[2].name)) is not None:
                said |= set(words(header.cells[at]))
        said |= set(words(title or ""))
        if table.columns[2].name == "distance":
            return 3 * bool(said & _DISTANCES and not said & _COSTS)
        if said & _COSTS or name_rank(sheet.name, table.name) == GUESS:
            return 1 if said & _DISTANCES else 3
        if said & (_DISTANCES | _OTHERS):
            return 0
        return 2 if said & _LANES else int(title is not None)


def _report_spare(sheet: Sheet, model: Model, report: Report) -> None:
    """An unused sheet gets a warning if it holds amounts, and otherwise a note."""
    row, cells = max(sheet.top_rows.items(), key=lambda item: sum(map(bool, item[1])))
    below, everything = sheet.sample(row), sheet.sample(0)
    if (len(below) and any(holds_amounts(cells[at], below[at]) for at in below)) or (
        not len(below) and any(holds_amounts("", everything[at]) for at in everything)
    ):
        report.warnings.append(
            f"'{sheet.name}' holds numbers, but is no table of {model.id}, so the plan takes no account of it. "
            f"Give it a table's name, or name it _{sheet.name} if it does not matter."
        )
    else:
        report.notes.append(f"'{sheet.name}' is no table of the model, and is not used.")
