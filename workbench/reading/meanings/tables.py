"""Decide which block is which table of a model, and which model the blocks belong to.

The tables of places come first, by their names and headings. The others are known by the ids that they hold.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from workbench.core.case import Model
from workbench.core.errors import InputError
from workbench.core.tables import ID, PLACE, Table
from workbench.core.validation.cases import TOTAL
from workbench.models import MODELS, get_model
from workbench.models.sites.freight import PRICES
from workbench.reading.answers import IGNORE, Dialogue
from workbench.reading.meanings import layouts
from workbench.reading.meanings.blocks import Block, among, are_distinct
from workbench.reading.meanings.columns import Part, name_columns, pair_measures
from workbench.reading.meanings.pairs import (
    Matrix,
    as_pairs,
    corner_of,
    joins_places,
    labelled,
    name_pairs,
    stated_figure,
)
from workbench.reading.meanings.settings import Entry, entries, setting_name
from workbench.reading.meanings.words import GUESS, HINT, NO_FIT, figure_of, is_code, measure, spellings

_LABELS = {"id", *(column.name for column in PLACE)}  # the columns that every table of places has
FREIGHT = ("shipments", "tariffs")
SETTING, OWN_NAME, OTHER_NAME, NO_NAME = 3, 3, 1, 0.5  # the weight of each kind of evidence for a model; a column has 1


class Matching:
    """The parts that the blocks make of one model's tables, and the blocks that are left `free`."""

    def __init__(self, model: Model, blocks: Sequence[Block], given: Sequence[Entry], dialogue: Dialogue) -> None:
        self.model, self.entries, self.dialogue = model, list(given), dialogue
        self.tables = {table.name: table for table in model.tables}
        self.places = [table for table in model.tables if table.required or table.holds_sites]
        self.lanes = [table for table in model.tables if joins_places(table)]
        self.answered = {block: answer for block in blocks if (answer := dialogue.answer(block.name))}
        self.free = [block for block in blocks if block not in self.answered]
        self.parts: list[Part] = []
        self.ids: dict[str, set[str]] = {}
        self.notes: list[str] = []  # kept apart, as this model may not be the one that is chosen
        self.refused: list[Block] = []  # those whose answer names no table that they can be

        taken = {*FREIGHT, *(table.name for table in (*self.places, *self.lanes))}
        self.others = [table for table in model.tables if table.name not in taken]
        self._by_names(self.places)
        freight = self._freight()
        self._by_headings(self.places)
        self._lacking_places()
        self._shipped_to(freight)
        self._name_columns()
        self.parts += freight
        self._by_names(self.others)
        self._by_ids()
        self._by_keys()
        self._by_headings([table for table in self.others if not table.variants])
        self._name_columns()
        self._more_settings()
        self.model = pair_measures(model, self.parts, "vehicle_capacity" in self._settings)

    def of(self, table: str) -> list[Part]:
        return [part for part in self.parts if part.table.name == table]

    @property
    def _sites(self) -> list[Part]:
        return [part for part in self.parts if part.table.holds_sites]

    @property
    def _settings(self) -> set[str | None]:
        """The model's settings that are given."""
        given = {setting_name(entry.name, self.model) for entry in self.entries}
        return given & {setting.name for setting in self.model.settings}

    def _claim(self, block: Block) -> Block:
        self.free = [other for other in self.free if other is not block]
        return block

    def _take(self, block: Block, table: Table) -> None:
        """A table of customers may have a row for each product or period, if another table could hold those."""
        holders = [other for other in self.model.tables if any(item.unless == other.name for item in table.columns)]
        variants = (other.column(name) for other in holders for name in other.variants)
        self.parts.append(Part(replace(table, columns=(*table.columns, *variants)), self._claim(block)))

    def _by_names(self, tables: Sequence[Table]) -> None:
        """By an answer, or else by a name that surely means the table."""
        for table in tables:
            for block, answer in self.answered.items():
                if table.name in answer.name.split("+"):
                    self._take(block, table)
        for table in tables:
            ranks = {block: block.rank(table.name) for block in self.free if block.is_named(table.name)}
            if ranks and not self.of(table.name):
                self._take(min(ranks, key=ranks.__getitem__), table)

    def _by_headings(self, tables: Sequence[Table]) -> None:
        """The best fit is taken first. In a tie, that is the table nearest to the customers."""
        while True:
            lacking = [table for table in reversed(tables) if not self.of(table.name)]
            fits = {(block, table): self._fit(block, table) for table in lacking for block in self.free}
            if not any(fits.values()):
                return
            self._take(*max(fits, key=fits.__getitem__))

    def _fit(self, block: Block, table: Table) -> float:
        """How much speaks for the block being this table; 0 if too little does."""
        rank, columns = block.rank(table.name), block.headed(table)
        if block.is_named(*self.tables.keys() - FREIGHT) and not (table.required and 0 < rank < NO_FIT):
            return 0
        if rank == NO_FIT and table in self.places and any(block.rank(other.name) == GUESS for other in self.others):
            return 0  # a fleet has capacities too
        telling, key = columns.keys() - _LABELS, columns.get("id", block.first)
        owned = "id" in columns and spellings(table).owns(block.header[key])
        if rank > GUESS and table.holds_sites and not owned and self._continues_sites(block, key, columns):
            return 0
        if rank == GUESS:
            likely = bool(columns)
        elif table.name == "customers" and not self.parts and len(self.free) == 1:
            likely = bool(columns.keys() - {"id"})
        elif rank == HINT:
            has_room = not table.holds_sites or (not self._sites and len(self.free) > 1)
            likely = bool(telling) or (len(columns) > 1 and has_room)
        else:
            needed = table.required or (table.holds_sites and not self._sites)
            placed = owned and bool(columns.keys() & {"lat", "x"})
            likely = (bool(telling) or placed) and (owned or needed) and are_distinct(block.cells(key))
        return likely * ({GUESS: 3, HINT: 1}.get(rank, 0) + 2 * owned + 2 * ("demand" in telling) + len(columns) / 10)

    def _continues_sites(self, block: Block, key: int, columns: Mapping[str, int]) -> bool:
        """Whether the block gives other columns for sites that are known. Ids that are numbers may match by chance."""
        cells, given = block.cells(key), columns.keys() - {"id", "name"}
        lacking = (part.block for part in self._sites if given.isdisjoint(part.block.headed(part.table)))
        return not all(map(str.isdigit, cells)) and any(among(cells, _labels(other)) == 1 for other in lacking)

    def _freight(self) -> list[Part]:
        """Set the tariffs and the shipments aside, before they are taken for places or lanes."""
        parts: list[Part] = []
        for table in (self.tables[name] for name in reversed(FREIGHT) if name in self.tables):
            free = [block for block in self.free if not block.is_named(*self.tables.keys() - {table.name})]
            if table.name == "tariffs":
                found = [block for block in free if self._is_tariff(block)]
            else:
                found = [block for block in free if self._is_history(block) and (parts or self._says_more(block))]
            found.sort(key=lambda block: block.rank(table.name) == NO_FIT)
            answered = [block for block, answer in self.answered.items() if answer.name == table.name]
            parts += [Part(table, self._claim(block)) for block in answered or found[:1]]
        return parts

    def _is_tariff(self, block: Block) -> bool:
        """It has prices, and names no lane's ends. Without a tariff's name, it needs bands, and legs or carriers."""
        found = block.headed(self.tables["tariffs"]).keys()
        if not found & set(PRICES) or "customer" in block.headed(self.tables["outbound"]):
            return False
        if block.rank("tariffs") < NO_FIT:
            return bool(found - {"unit_cost", "fixed_cost"})
        return bool(found & {"leg", "carrier"}) and bool(found & {"max_distance", "max_quantity"})

    def _is_history(self, block: Block) -> bool:
        """It has customers and quantities, and a name such as Orders or several rows for a customer."""
        found = block.headed(self.tables["shipments"])
        if block.is_named("shipments") or not {"customer", "quantity"} <= found.keys():
            return block.is_named("shipments")
        return block.rank("shipments") < NO_FIT or not are_distinct(block.cells(found["customer"]))

    def _says_more(self, block: Block) -> bool:
        """Whether lines without a tariff give more than a demand: today's sites, or a spread that nothing else does."""
        headed, customers = block.headed(self.tables["shipments"]), self.tables["customers"]
        found = {name: at for name, at in headed.items() if not self.dialogue.ignores(block.key(at))}
        spreads, given = (
            {"std_dev", "variance"},
            {name for part in self.parts for name in part.block.headed(part.table)},
        )
        if "date" in found and "std_dev" in customers.names and not given & spreads:
            return not block.headed(customers).keys() & spreads
        is_split = any(
            block.headed(table).keys() & {"product", "period"} for table in self.model.tables if table.variants
        )
        if is_split or self.dialogue.ignores_rest or not {"from", "customer", "quantity"} <= found.keys():
            return False
        return any(among(block.cells(found["from"]), _labels(part.block)) >= 0.5 for part in self._sites)

    def _shipped_to(self, freight: Sequence[Part]) -> None:
        """Without a table of customers, the shipments give them and their places."""
        for part in (part for part in freight if part.table.name == "shipments" and not self.of("customers")):
            columns = name_columns(Part(part.table, part.block), {}, self.dialogue).columns
            if "customer" in columns:
                places = name_columns(Part(Table("customers", "", (ID, *PLACE)), part.block), {}, self.dialogue)
                places.columns["id"] = columns["customer"]
                self.parts.append(places)
                self.ids["customers"] = part.block.values([columns["customer"]])

    def _lacking_places(self) -> None:
        """Find absent sites among the customers, and either in the margins of a matrix."""
        sites = next((table for table in reversed(self.places) if table.holds_sites and table.required), None)
        customers = self.of("customers")
        if sites is None or not self.lanes or (customers and self._sites):
            return
        if customers:
            block = customers[0].block
            if split := layouts.without_depots(block, block.headed(customers[0].table), "vehicles" in self.tables):
                self.notes.append(f"'{block.name}' is read in parts: {split[0].names[0]}, customers.")
                customers[0].block = split[1]
                self._take(split[0], sites)
                return
            if block.headed(sites).keys() & {"fixed_cost", "opening_cost", "capacity"}:
                self._take(block, sites)
                return
        for block in [*self.free, *self.answered]:
            texts = [*block.names, block.title, block.header[block.first]]
            said = "outbound" if block.is_named("outbound") else next(filter(None, map(figure_of, texts)), None)
            said = self.answered[block].name if block in self.answered else said
            if said not in (None, "other", "time", IGNORE) and (found := layouts.margins(block)):
                self._from_margins(block, sites, *found)
                return

    def _from_margins(self, block: Block, sites: Table, down: list[str], across: list[str]) -> None:
        """Rows are sites, unless the corner or the places that are known say otherwise."""
        given = {part.table.holds_sites: _labels(part.block) for part in self.parts}
        turned = layouts.role(corner_of(block, block.first)) == "customers"
        for is_site, own in given.items():
            if max(among(down, own), among(across, own)) < 0.5:
                return
            turned = (among(across, own) > among(down, own)) == is_site
        for table, name, on_top in ((sites, "sites", turned), (self.tables["customers"], "customers", not turned)):
            if table.holds_sites not in given:
                ids = [label for label in (across if on_top else down) if not re.fullmatch(TOTAL, label.lower())]
                self._take(layouts.list_of(block, name, ["id"], ids), table)
                self.notes.append(f"The {table.name} are the {'columns' if on_top else 'rows'} of '{block.name}'.")

    def _name_columns(self) -> None:
        limited = self._limited()
        for part in self.parts:
            if not part.columns and not isinstance(part, Matrix):
                name_columns(part, self.ids, self.dialogue, limited)
                if "id" in part.table.names and not part.joined:
                    labels = [part.columns[name] for name in ("id", "name", "town") if name in part.columns]
                    self.ids.setdefault(part.table.name, set()).update(part.block.values(labels))

    def _limited(self) -> str | None:
        """The one measure, such as weight, that the demand is given in and a capacity limits."""
        named = (entry for entry in self.entries if "capacity" in (setting_name(entry.name, self.model) or ""))
        limits = {measure(f"{entry.name} ({entry.unit})") for entry in named}
        demands: set[str | None] = set()
        for block in [*(part.block for part in self.parts), *self.free]:
            demands |= {measure(block.header[at]) for at in block.claims(layouts.CUSTOMERS).get("demand", ())}
            tables = [part.table for part in self.parts if part.block is block]
            tables += [table for table in self.model.tables if block.rank(table.name) < NO_FIT]
            limits |= {measure(block.header[at]) for table in tables for at in block.claims(table).get("capacity", ())}
        both = (demands & limits) - {None}
        return both.pop() if len(both) == 1 else None

    def pair_fits(self, block: Block) -> list[Part]:
        """The tables of lanes or distances whose ids the block holds, the best first."""
        places = [part for part in self.parts if part.table in self.places or part.table.name == "customers"]
        return as_pairs(labelled(block, places), self.lanes, self.ids, self.dialogue)

    def _by_ids(self) -> None:
        """Lanes and distances. A block that does not say what its numbers are is left to be asked about."""
        for block in [*self.answered, *self.free]:
            meant, unit = self.answered.get(block, ("", ""))
            if block in self.answered and meant not in ("time", *(table.name for table in self.lanes)):
                if meant not in (IGNORE, "settings") and not set(meant.split("+")) <= self.tables.keys():
                    self.refused.append(block)
            elif found := self._pairs_meant(block, meant):
                part, figure = found
                part.unit = unit
                name_pairs(part, figure, self.ids, self.dialogue)
                self.parts.append(part)
                self._claim(block)
            elif meant:
                self.refused.append(block)

    def _pairs_meant(self, block: Block, answer: str) -> tuple[Part, str] | None:
        """The table and the column that an answer or the block's name gives, or else its ids and its words."""
        fits = self.pair_fits(block)
        for table in self.lanes:
            if table.name == answer or (not answer and block.is_named(table.name)):
                return next((part for part in fits if part.table is table), Part(table, block)), table.columns[2].name
        for part in fits:
            figure = answer or stated_figure(part) or ""
            if figure in (part.table.columns[2].name, "time") and figure in part.table.names:
                return None if figure == "unit_cost" and self.of(part.table.name) else (part, figure)
        return None

    def _by_keys(self) -> None:
        """Blocks that give more columns for the places that they name: order lines, or a table for an attribute."""
        for block in self.free:
            bases = [part.table for part in self.parts if part.table.name in self.ids and not part.joined]
            found = {part: self.ids[table.name] for table in bases if (part := self._joined(block, table))}
            owned = [part for part in found if spellings(part.table).owns(block.header[part.columns["id"]])]
            if len(owned) == 1 and all(ids & found[owned[0]] for ids in found.values()):
                found = {owned[0]: found[owned[0]]}  # the tables share ids, and the key's heading says which is meant
            if len(found) == 1 or (found and not set.intersection(*found.values())):
                self.parts += found
                self._claim(block)

    def _joined(self, block: Block, table: Table) -> Part | None:
        """The block as more columns of a table, if it has that table's ids and a column that it lacks."""
        own, claims = self.ids[table.name], block.claims(table)
        named = {at for name in ("id", "name", "town") for at in claims.get(name, ())}
        fits = {at: max(among(block.cells(at), own), among(own, set(block.cells(at)))) for at in block.leading(20)}
        keys = [at for at, fit in fits.items() if fit >= 0.5 and (at in named or not block.holds_amounts(at))]
        if not keys:
            return None
        key = max(keys, key=lambda at: fits[at] + (at in named))
        part = name_columns(Part(table, block, joined=True), self.ids, self.dialogue, self._limited())
        part.columns = {name: at for name, at in part.columns.items() if at != key and name != "id"}
        amounts, meant = block.amounts({key, *part.used}), block.column_named(table)
        if meant and len(amounts) == 1 and table.column(meant).kind == "number":
            part.columns.setdefault(meant, amounts[0])
        given = {name for other in self.of(table.name) for name in other.columns}
        given |= {column.name for column in table.columns if self.of(column.unless)}
        added = {name: at for name, at in part.columns.items() if name not in given}
        part.columns = added | {"id": key}
        return part if any(table.column(name).kind != "id" for name in added) else None

    def _more_settings(self) -> None:
        """A block of names and values, under any name, is settings if half of its names are the model's."""
        for block in [*self.free, *(block for block, answer in self.answered.items() if answer.name == "settings")]:
            found = list(entries(block)) if len(block.body) < 50 and len(block.header) < 5 else []
            named = [entry for entry in found if setting_name(entry.name, self.model) and not is_code(entry.name)]
            if block in self.answered or (named and 2 * len(named) >= len(found)):
                self.entries += found
                self._claim(block)

    @property
    def merit(self) -> float:
        """The weight of what the model explains, less what it lacks. None of it: minus infinity."""
        settings = self._settings if self.of("tariffs") else self._settings - {"truckload"}  # or a vehicle's capacity
        merit = float(SETTING * (len(settings) - len(self.refused)))
        for part in self.parts:
            rank = part.block.rank(part.table.name)
            merit += OWN_NAME if rank == 0 else NO_NAME if rank >= HINT else OTHER_NAME
            merit += 3 if part.table.holds_pairs else len(part.columns) + len(part.columns.keys() - _LABELS)
        for table in self.model.beside([part.table.name for part in self.parts]).tables:
            parts = self.of(table.name)
            lacking = set(table.required_names).difference(["id"], *(part.columns for part in parts))
            if parts and not table.holds_pairs:
                merit -= len(lacking)
            elif not parts and table.required:
                merit -= len(lacking) + 1
        return merit if self.parts or settings else -math.inf


def _labels(block: Block) -> set[str]:
    """What may be the ids of a block whose columns are not named yet."""
    return block.values(block.leading(3))


def likeliest(blocks: Sequence[Block], given: Sequence[Entry], dialogue: Dialogue) -> Matching:
    """The model that explains most. In a tie, one without routes, and then the first."""
    matchings = [Matching(get_model(name), blocks, given, dialogue) for name in MODELS]
    best = max(matchings, key=lambda item: (item.merit, "vehicles" not in item.tables))
    if best.merit == -math.inf:
        raise InputError(
            f"The tables ({', '.join(block.name for block in blocks) or 'none'}) do not show which model is meant. "
            f"Give the setting model ({', '.join(MODELS)}). Each model's template shows its tables."
        )
    best.notes.insert(0, f"No model is named; the tables fit {best.model.id}.")
    return best
