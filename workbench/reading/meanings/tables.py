"""Decide which block is which table of a model, and which model the blocks belong to.

The tables of places come first, by their names and headings. The others are known by the ids that they hold.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from workbench.core.case import Model
from workbench.core.errors import InputError
from workbench.core.tables import ID, PLACE, Table
from workbench.core.validation.cells import as_text
from workbench.models import MODELS, get_model
from workbench.reading.answers import IGNORE, Dialogue
from workbench.reading.meanings import history, layouts
from workbench.reading.meanings.blocks import Block
from workbench.reading.meanings.columns import Part, claims, measure, name_columns, with_variants
from workbench.reading.meanings.contents import holds_amounts, keys, share
from workbench.reading.meanings.measures import pair_measures
from workbench.reading.meanings.pairs import Matrix, as_pairs, figure_of, joins_places, stated_figure
from workbench.reading.meanings.settings import Entry, entries, setting_name
from workbench.reading.meanings.words import GUESS, HINT, spellings, words
from workbench.reading.numerals import is_amount

_LABELS = {"id", *(column.name for column in PLACE)}  # the columns that every table of places has
FREIGHT = ("shipments", "tariffs")
SETTING, OWN_NAME, OTHER_NAME, NO_NAME = 3, 3, 1, 0.5  # the weight of each kind of evidence for a model; a column has 1


@dataclass
class Matching:
    """The parts that the blocks make of one model's tables, and the blocks that are left."""

    model: Model
    free: list[Block]
    entries: list[Entry]
    dialogue: Dialogue
    parts: list[Part] = field(default_factory=list)
    ids: dict[str, set[str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    refused: list[tuple[str, str]] = field(default_factory=list)  # blocks whose answer names no table

    def __post_init__(self) -> None:
        tables = self.model.tables
        self.places = [table for table in tables if table.required or table.holds_sites]
        self.lanes = [table for table in tables if joins_places(table)]
        self.answered = {block: answer for block in self.free if (answer := self.dialogue.answer(block.name))}
        self.free = [block for block in self.free if block not in self.answered]
        others = [table for table in tables if table not in (*self.places, *self.lanes) and table.name not in FREIGHT]
        self._by_names(self.places)
        freight = self._freight()
        self._by_headings(self.places)
        self._lacking_places()
        self._shipped_to(freight)
        self._name_columns()
        self.parts += freight
        self._by_names(others)
        self._by_ids()
        self._by_keys()
        self._by_headings([table for table in others if not table.variants])
        self._name_columns()
        self._more_settings()
        given = {setting_name(entry.name, self.model) for entry in self.entries}
        self.model = pair_measures(self.model, self.parts, "vehicle_capacity" in given)

    def has(self, table: str) -> bool:
        return any(part.table.name == table for part in self.parts)

    def _take(self, block: Block, table: Table, part: Part | None = None) -> None:
        self.parts.append(part or Part(with_variants(table, self.model.tables), block))
        self.free = [other for other in self.free if other is not block]

    def _by_names(self, tables: Sequence[Table]) -> None:
        """By an answer, or else by a name that surely means the table."""
        for table in tables:
            for block, answer in self.answered.items():
                if table.name in answer.name.split("+"):
                    self._take(block, table)
        for table in (table for table in tables if not self.has(table.name)):
            ranks = {
                block: rank for block in self.free if (rank := block.rank(table.name)) is not None and rank < GUESS
            }
            if ranks:
                self._take(min(ranks, key=ranks.__getitem__), table)

    def _freight(self) -> list[Part]:
        """Set the tariffs and the shipments aside, before they are taken for places or lanes."""
        model, parts = self.model, list[Part]()
        for table in (table for table in model.tables[::-1] if table.name in FREIGHT):
            others = [other.name for other in model.tables if other is not table]
            free = [block for block in self.free if not any(block.rank(name) in range(GUESS) for name in others)]
            if table.name == "tariffs":
                found = [block for block in free if history.is_tariff(block, model)]
            else:
                found = [block for block in free if history.is_history(block, model)]
                found = [
                    block for block in found if parts or history.says_more(block, model, self.parts, self.dialogue)
                ]
            answered = [block for block, answer in self.answered.items() if answer.name == table.name]
            named = min(found, key=lambda block: block.rank(table.name) is None, default=None)
            for block in answered or filter(None, [named]):
                parts.append(Part(table, block))
                self.free = [other for other in self.free if other is not block]
        return parts

    def _shipped_to(self, freight: Sequence[Part]) -> None:
        """Without a table of customers, the shipments give them and their places."""
        for part in (part for part in freight if part.table.name == "shipments" and not self.has("customers")):
            if (
                at := name_columns(Part(part.table, part.block), {}, self.dialogue).columns.get("customer")
            ) is not None:
                places = Part(Table("customers", "", (ID, *PLACE)), part.block)
                name_columns(places, {}, self.dialogue).columns["id"] = at
                self.parts.append(places)
                self.ids["customers"] = keys(part.block, [at])

    def _by_headings(self, tables: Sequence[Table]) -> None:
        """The best fit is taken first. In a tie, that is the table nearest to the customers."""
        while fits := [
            (self._fit(block, table), block, table)
            for table in tables[::-1]
            if not self.has(table.name)
            for block in self.free
        ]:
            fit, block, table = max(fits, key=lambda item: item[0])
            if not fit:
                return
            self._take(block, table)

    def _fit(self, block: Block, table: Table) -> float:
        """How much speaks for the block being this table; 0 if too little does."""
        rank, columns = block.rank(table.name), claims(block, table)
        ranks = [block.rank(other.name) for other in self.model.tables if other.name not in FREIGHT]
        if any(other is not None and other < GUESS for other in ranks) and not (table.required and rank):
            return 0
        telling = columns.keys() - _LABELS
        key = columns["id"][0][1] if "id" in columns else min(block.header)
        owned = "id" in columns and not spellings(table).owners.isdisjoint(words(block.header[key]))
        if rank == GUESS or (table.name == "customers" and not self.parts and len(self.free) == 1):
            likely = bool(columns) and (rank == GUESS or bool(columns.keys() - {"id"}))
        elif rank == HINT:
            likely = bool(telling) or (
                len(columns) > 1 and not any(other.table.holds_sites for other in self.parts if table.holds_sites)
            )
            likely = likely and (bool(telling) or len(self.free) > 1 or not table.holds_sites)
        else:
            needed = table.required or (table.holds_sites and not any(part.table.holds_sites for part in self.parts))
            unique = len(set(block.cells(key))) == len(block.cells(key))
            likely = bool(telling or (owned and columns.keys() & {"lat", "x"})) and (owned or needed) and unique
        return likely * (
            {GUESS: 3, HINT: 1}.get(rank or 0, 0) + 2 * owned + 2 * ("demand" in telling) + len(columns) / 10
        )

    def _lacking_places(self) -> None:
        """Find absent sites among the customers, and either in the margins of a matrix."""
        sites = next((table for table in self.places[::-1] if table.holds_sites and table.required), None)
        if sites is None or not self.lanes:
            return
        customers = next((part for part in self.parts if part.table.name == "customers"), None)
        has_sites = any(part.table.holds_sites for part in self.parts)
        if customers and not has_sites:
            block = customers.block
            columns = {name: rivals[0][1] for name, rivals in claims(block, customers.table).items()}
            is_routed = any(table.name == "vehicles" for table in self.model.tables)
            if split := layouts.without_depots(block, columns, is_routed):
                self.notes.append(f"'{block.name}' is read in parts: {split[0].names[0]}, customers.")
                customers.block = split[1]
                self._take(split[0], sites)
                return
            if claims(block, sites).keys() & {"fixed_cost", "opening_cost", "capacity"}:
                self._take(block, sites)
                return
        for block in [] if customers and has_sites else [*self.free, *self.answered]:
            answer = self.answered.get(block)
            said = answer.name if answer else next(filter(None, map(figure_of, [*block.names, block.title])), None)
            if said not in (None, "other", "time", IGNORE) and (found := layouts.margins(block)):
                self._from_margins(block, sites, *found)
                return

    def _from_margins(self, block: Block, sites: Table, down: list[str], across: list[str]) -> None:
        """Rows are sites, unless the corner or the places that are known say otherwise."""
        given = {part.table.holds_sites: keys(part.block, list(part.block.header)[:3]) for part in self.parts}
        turned = layouts.role(block.header[min(block.header)].split("/")[0].split("\\")[0]) == "customers"
        for is_site, own in given.items():
            if max(share(down, own), share(across, own)) < 0.5:
                return
            turned = (share(across, own) > share(down, own)) == is_site
        for table, labels in zip(
            (sites, self.model.table("customers")), (across, down) if turned else (down, across), strict=True
        ):
            if table.holds_sites not in given:
                self._take(layouts.list_of(block, "sites" if table.holds_sites else table.name, ["id"], labels), table)
                self.notes.append(
                    f"The {table.name} are the {'rows' if labels is down else 'columns'} of '{block.name}'."
                )

    def _name_columns(self) -> None:
        limited = self._limited()
        for part in self.parts:
            if not part.columns and not isinstance(part, Matrix):
                name_columns(part, self.ids, self.dialogue, limited)
                if "id" in part.table.names and not part.joined:
                    labels = [part.columns[name] for name in ("id", "name", "town") if name in part.columns]
                    self.ids.setdefault(part.table.name, set()).update(keys(part.block, labels))

    def _limited(self) -> str | None:
        """The one measure, such as weight, that the demand is given in and a capacity limits."""
        demands: set[str | None] = set()
        named = (entry for entry in self.entries if "capacity" in (setting_name(entry.name, self.model) or ""))
        limits = {measure(f"{entry.name} ({entry.unit})") for entry in named}
        for block in [*(part.block for part in self.parts), *self.free]:
            own = [part.table for part in self.parts if part.block is block]
            own += [table for table in self.model.tables if block.rank(table.name) is not None]
            for table, column, found in (
                (layouts.CUSTOMERS, "demand", demands),
                *((table, "capacity", limits) for table in own),
            ):
                found |= {measure(block.header[at]) for _, at in claims(block, table).get(column, ())}
        both = demands & limits - {None}
        return both.pop() if len(both) == 1 else None

    def pair_fits(self, block: Block) -> list[Part]:
        """The tables of pairs whose ids the block holds, the best first. Narrow ends beat those that take any place."""
        if is_amount(corner := next(iter(block.header.values()))) or corner == "-":
            block = layouts.labelled(block, list(self._shapes())) or block
        found = [fit for table in self.lanes if (fit := as_pairs(block, table, self.ids, self.dialogue))]
        found.sort(key=lambda fit: (-fit[0], sum(len(column.refers) for column in fit[1].table.columns[:2])))
        return [part for _, part in found]

    def _shapes(self) -> Iterator[tuple[list[str], list[str]]]:
        """The orders that a matrix without ids can have: that of one list of places, or sites by customers."""
        parts = [part for part in self.parts if part.table in self.places or part.table.name == "customers"]
        lists = [
            as_text(part.block.body[at])
            for part in parts
            for at in [part.columns.get("id", part.columns.get("name"))]
            if at is not None
        ]
        if len({part.block.sheet for part in parts}) == 1 and len({part.block.row for part in parts}) == 1:
            every = [key for _, key in sorted({pair for cells in lists for pair in cells.items()})]
            yield every, every
        if len(lists) == 2 and len(lists[0]) != len(lists[1]):
            yield from ((one.tolist(), other.tolist()) for one, other in (lists, lists[::-1]))

    def _by_ids(self) -> None:
        """Lanes and distances. A block that does not say what its numbers are is left to be asked about."""
        names = [table.name for table in self.model.tables]
        for block in [*self.answered, *self.free]:
            answer = self.answered.get(block)
            if answer and answer.name not in (*(table.name for table in self.lanes), "time"):
                if answer.name not in (IGNORE, "settings") and not set(answer.name.split("+")) <= set(names):
                    self.refused.append((block.name, answer.name))
                continue
            if found := self._pairs_meant(block, answer.name if answer else ""):
                part, figure = found
                part.joined, part.unit = figure == "time", answer.unit if answer else ""
                if isinstance(part, Matrix):
                    part.figure = figure
                else:
                    self._name_list(part, figure)
                self._take(block, part.table, part)
            elif answer:
                self.refused.append((block.name, answer.name))

    def _pairs_meant(self, block: Block, answer: str) -> tuple[Part, str] | None:
        """The table and the column that an answer or the block's name gives, or else its ids and its words."""
        fits = self.pair_fits(block)
        for table in self.lanes:
            if table.name == answer or (not answer and block.rank(table.name) in range(GUESS)):
                return next((part for part in fits if part.table is table), Part(table, block)), table.columns[2].name
        for part in fits:
            figure = answer or stated_figure(part) or ""
            if figure in (part.table.columns[2].name, "time") and figure in part.table.names:
                return None if figure == "unit_cost" and self.has(part.table.name) else (part, figure)
        return None

    def _name_list(self, part: Part, figure: str) -> None:
        """The ids give the two ends, and a lone column of amounts is the figure."""
        ends, part.columns = part.columns, {}
        name_columns(part, self.ids, self.dialogue)
        if ends and not any(answer.name in ends for answer in part.answers.values()):
            part.columns = {name: at for name, at in part.columns.items() if at not in ends.values()} | ends
        amounts = [at for at in part.block.header if at not in part.used and holds_amounts(part.block, at)]
        if (
            figure not in part.columns
            and len(amounts) == 1
            and figure_of(part.block.header[amounts[0]]) in (None, figure)
        ):
            part.columns[figure] = amounts[0]

    def _by_keys(self) -> None:
        """Blocks that give more columns for the places that they name: order lines, or a table for an attribute."""
        for block in self.free:
            bases = [part for part in self.parts if part.table.name in self.ids and not part.joined]
            found = [part for base in bases if (part := self._joined(block, base))]
            owned = [
                part
                for part in found
                if not spellings(part.table).owners.isdisjoint(words(block.header[part.columns["id"]]))
            ]
            if len(owned) == 1 and all(self.ids[part.table.name] & self.ids[owned[0].table.name] for part in found):
                found = owned  # the tables share ids, and the key's heading says which is meant
            if len(found) < 2 or not set.intersection(*(self.ids[part.table.name] for part in found)):
                for part in found:
                    self._take(block, part.table, part)

    def _joined(self, block: Block, base: Part) -> Part | None:
        table, own = base.table, self.ids[base.table.name]
        merits = {
            at: max(share(block.cells(at), own), share(own, set(block.cells(at)))) for at in list(block.header)[:20]
        }
        named = {at for name in ("id", "name", "town") for _, at in claims(block, table).get(name, ())}
        merits = {
            at: merit + (at in named)
            for at, merit in merits.items()
            if merit >= 0.5 and (at in named or not holds_amounts(block, at))
        }
        if not merits:
            return None
        key = max(merits, key=merits.__getitem__)
        part = name_columns(Part(table, block, joined=True), self.ids, self.dialogue, self._limited())
        part.columns = {name: at for name, at in part.columns.items() if at != key and name != "id"}
        amounts = [at for at in block.header if at != key and at not in part.used and holds_amounts(block, at)]
        meaning = next(filter(None, map(spellings(table).meaning, block.names)), None)
        if meaning and len(amounts) == 1 and table.column(meaning.column).kind == "number":
            part.columns.setdefault(meaning.column, amounts[0])
        given = {name for other in self.parts if other.table.name == table.name for name in other.columns}
        given |= {column.name for column in table.columns if self.has(column.unless)}
        part.columns = {name: at for name, at in part.columns.items() if name not in given}
        if not {name for name in part.columns if table.column(name).kind != "id"}:
            return None
        part.columns["id"] = key
        return part

    def _more_settings(self) -> None:
        """A block of names and values, under any name, is settings if half of its names are the model's."""
        for block in [*self.free, *(block for block, answer in self.answered.items() if answer.name == "settings")]:
            found = list(entries(block)) if len(block.body) < 50 and len(block.header) < 5 else []
            named = [entry for entry in found if setting_name(entry.name, self.model)]
            if block in self.answered or (named and 2 * len(named) >= len(found)):
                self.entries = [*self.entries, *found]
                self.free = [other for other in self.free if other is not block]

    @property
    def merit(self) -> float:
        """The weight of what the model explains, less the columns that it lacks. None of it: minus infinity."""
        names = {setting_name(entry.name, self.model) for entry in self.entries} & {
            item.name for item in self.model.settings
        }
        names -= set() if self.has("tariffs") else {"truckload"}  # which may be a vehicle's capacity
        merit = float(SETTING * (len(names) - len(self.refused)))
        for table in self.model.beside([part.table.name for part in self.parts]).tables:
            parts = [part for part in self.parts if part.table.name == table.name]
            for part in parts:
                rank = part.block.rank(table.name)
                merit += OWN_NAME if rank == 0 else NO_NAME if rank in (None, HINT) else OTHER_NAME
                merit += 3 if table.holds_pairs else len(part.columns) + len(part.columns.keys() - _LABELS)
            if (parts or table.required) and not (parts and table.holds_pairs):
                merit -= len(set(table.required_names) - {"id", *(name for part in parts for name in part.columns)}) + (
                    not parts
                )
        return merit if self.parts or names else -float("inf")


def likeliest(blocks: Sequence[Block], given: Sequence[Entry], dialogue: Dialogue) -> Matching:
    """The model that explains most. In a tie, the one that lacks no setting, and then the first."""
    matchings = [Matching(get_model(name), list(blocks), list(given), dialogue) for name in MODELS]
    best = max(
        matchings, key=lambda item: (item.merit, not any(table.name == "vehicles" for table in item.model.tables))
    )
    if best.merit == -float("inf"):
        raise InputError(
            f"The tables ({', '.join(block.name for block in blocks) or 'none'}) do not show which model is meant. "
            f"Give the setting model ({', '.join(MODELS)}). Each model's template shows its tables."
        )
    best.notes.insert(0, f"No model is named; the tables fit {best.model.id}.")
    return best
