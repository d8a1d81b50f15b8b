"""Decide which block is which table of a model, and which model the blocks belong to.

The tables of places come first, by their names and headings. The others are known by the ids that they hold.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from workbench.core.case import Model
from workbench.core.errors import Choice, InputError
from workbench.core.tables import PLACE, Table
from workbench.core.validation.cells import as_text
from workbench.models import MODELS, get_model
from workbench.reading.answers import IGNORE, Dialogue
from workbench.reading.meanings import layouts
from workbench.reading.meanings import vocabulary as known
from workbench.reading.meanings.blocks import Block
from workbench.reading.meanings.columns import Part, claims, measure, name_columns, settle_columns, with_variants
from workbench.reading.meanings.contents import could_matter, holds_amounts, keys, share
from workbench.reading.meanings.pairs import Matrix, as_pairs, figure_of, joins_places, stated_figure
from workbench.reading.meanings.settings import Entry, entries, setting_name
from workbench.reading.meanings.words import GUESS, HINT, is_year, says, spellings, words
from workbench.reading.numerals import is_amount
from workbench.reading.units import stated

_LABELS = {"id", *(column.name for column in PLACE)}  # the columns that every table of places has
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
        others = [table for table in tables if table not in (*self.places, *self.lanes)]
        self._by_names(self.places)
        self._by_headings(self.places)
        self._lacking_places()
        self._name_columns()
        self._by_names(others)
        self._by_ids()
        self._by_keys()
        self._by_headings([table for table in others if not table.variants])
        self._name_columns()
        self._more_settings()

    def has(self, table: str) -> bool:
        return any(part.table.name == table for part in self.parts)

    def _take(self, block: Block, table: Table, part: Part | None = None) -> None:
        self.parts.append(part or Part(with_variants(table, self.model.tables), block))
        self.free = [other for other in self.free if other is not block]

    def _by_names(self, tables: Sequence[Table]) -> None:
        """A name that surely means a table counts, unless the headings say that it is a list of pairs or figures."""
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
        ranks = [block.rank(other.name) for other in self.model.tables]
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
            block, columns = (
                customers.block,
                {name: rivals[0][1] for name, rivals in claims(customers.block, customers.table).items()},
            )
            if split := layouts.without_depots(
                block, columns, any(table.name == "vehicles" for table in self.model.tables)
            ):
                self.notes.append(f"'{block.name}' is read in parts: {split[0].names[0]}, customers.")
                customers.block = split[1]
                self._take(split[0], sites)
                return
            if claims(block, sites).keys() & {"fixed_cost", "capacity"}:
                self._take(block, sites)
                return
        for block in [] if customers and has_sites else [*self.free, *self.answered]:
            said = (
                self.answered[block].name
                if block in self.answered
                else next(filter(None, map(figure_of, [*block.names, block.title])), None)
            )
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

        def measures(table: Table, column: str, blocks: Sequence[Block]) -> set[str | None]:
            return {measure(block.header[at]) for block in blocks for _, at in claims(block, table).get(column, ())}

        blocks = [*(part.block for part in self.parts), *self.free]
        limits = {
            measure(f"{entry.name} ({entry.unit})")
            for entry in self.entries
            if "capacity" in (setting_name(entry.name, self.model) or "")
        }
        for table in (table for table in self.model.tables if "capacity" in table.names and "id" in table.names):
            limits |= measures(
                table,
                "capacity",
                [
                    block
                    for block in blocks
                    if block.rank(table.name) is not None
                    or any(part.block is block and part.table.name == table.name for part in self.parts)
                ],
            )
        both = measures(
            layouts.CUSTOMERS,
            "demand",
            [
                block
                for block in blocks
                if not any(part.block is block and part.table.holds_sites for part in self.parts)
            ],
        ) & limits - {None}
        return both.pop() if len(both) == 1 else None

    def pair_fits(self, block: Block) -> list[Part]:
        """The tables of pairs whose ids the block holds, the best first. Narrow ends beat those that take any place."""
        block = layouts.labelled(block, list(self._shapes())) if not self._is_labelled(block) else block  # type: ignore[assignment]
        found = [fit for table in self.lanes if block and (fit := as_pairs(block, table, self.ids, self.dialogue))]
        found.sort(key=lambda fit: (-fit[0], sum(len(column.refers) for column in fit[1].table.columns[:2])))
        return [part for _, part in found]

    def _is_labelled(self, block: Block) -> bool:
        corner = next(iter(block.header.values()))
        return not is_amount(corner) and not (corner == "-" and all(map(is_amount, list(block.header.values())[1:])))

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
            named = next(
                (
                    table
                    for table in self.lanes
                    if (table.name == answer.name if answer else block.rank(table.name) in range(GUESS))
                ),
                None,
            )
            fits = self.pair_fits(block)
            if named:
                part = next((part for part in fits if part.table is named), Part(named, block))
                figure = named.columns[2].name
            else:
                said = ((part, "time" if answer else stated_figure(part)) for part in fits)
                part, figure = next(
                    (
                        (part, name)
                        for part, name in said
                        if name in (part.table.columns[2].name, "time") and name in part.table.names
                    ),
                    (None, ""),
                )  # type: ignore[assignment]
                if part is None or (figure == "unit_cost" and any(other.table is part.table for other in self.parts)):
                    continue
            part.joined, part.unit = figure == "time", answer.unit if answer else ""
            if isinstance(part, Matrix):
                part.figure = figure
            else:
                self._name_list(part, figure)
            self._take(block, part.table, part)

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
            found = (
                owned
                if len(owned) == 1
                and all(
                    part.columns["id"] == owned[0].columns["id"]
                    and self.ids[part.table.name] & self.ids[owned[0].table.name]
                    for part in found
                )
                else found
            )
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

    def settle(self) -> None:
        """Say what was read, and ask about what was not."""
        dialogue = self.dialogue
        dialogue.notes += self.notes
        for name, value in self.refused:
            dialogue.refuse(name, value, [table.name for table in self.model.tables])
        for block in dict.fromkeys(part.block for part in self.parts):
            parts = [part for part in self.parts if part.block is block]
            names = [part.table.name for part in parts]
            dialogue.read[block.name] = "+".join(names)
            dialogue.notes += block.sheet.notes
            if block.sheet.hidden:
                dialogue.notes.append(f"The sheet '{block.sheet.name}' is hidden, but it is read.")
            if block.rank(names[0]) != 0 or len(names) > 1:
                dialogue.notes.append(
                    f"'{block.name}' is read as {'more columns of ' * parts[0].joined}the table {' and '.join(names)}."
                )
            if not isinstance(parts[0], Matrix):
                settle_columns(parts, self.ids, dialogue)
        for block in self.free:
            if dialogue.ignores_rest or not self._could_matter(block):
                dialogue.notes.append(f"'{block.name}' is no table of the model, and is not used.")
            else:
                problem = f"It is no table of {self.model.id}, or repeats one, and it could change the answer."
                dialogue.ask(problem, block.name, None, self._choices(block), filter(None, block.header.values()))

    def _could_matter(self, block: Block) -> bool:
        texts = [
            block.title,
            *block.header.values(),
            *(cell for at in list(block.header)[:5] for cell in block.cells(at)[:20]),
        ]
        if any(stated(text).scale > 1 for text in texts):
            return True
        if any(says(name, known.REMARK_WORDS) for name in block.names):
            return False
        places = len(block.body) and claims(block, self.places[-1]).keys() & {"lat", "x", "town"}
        figures = any(is_amount(text) and not is_year(text) for text in block.header.values())
        return bool(places or figures) or any(could_matter(block, at, self.ids) for at in list(block.header)[:50])

    def _choices(self, block: Block) -> list[Choice]:
        """The tables that an unread block could be, the likeliest first."""
        options = [(1.5, Choice("Leave it out", {block.name: IGNORE}))]
        for place, part in enumerate(self.pair_fits(block)):
            likely = stated_figure(part) is None and not self.has(part.table.name)
            label = f"{part.table.name} ({part.table.columns[2].help.rstrip('.')})"
            options.append((9 * likely - place / 10, Choice(label, {block.name: part.table.name})))
        for table in (table for table in self.model.tables if table not in self.lanes):
            columns, rows = claims(block, table), "More rows of " * self.has(table.name)
            lacking = table.required and not self.has(table.name) and not self.has(table.unless)
            if lacking or columns.keys() - {"id", "name"} or (columns and table in self.places):
                merit = 3 * lacking + (0 if rows else len(columns) / (1 if table in self.places else 3))
                options.append(
                    (
                        merit,
                        Choice(
                            f"{rows}{table.name} ({table.help.split('. ')[0].rstrip('.')})", {block.name: table.name}
                        ),
                    )
                )
        options.append((-1, Choice("More settings", {block.name: "settings"})))
        return [choice for _, choice in sorted(options, key=lambda option: -option[0])]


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
