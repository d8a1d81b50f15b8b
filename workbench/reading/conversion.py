"""Bring all amounts to the same units, or ask where there is no conversion.

The settings `currency`, `demand_unit`, `demand_period` and `distance_unit` name the case's units. Where one is absent,
the demand's heading gives it, or else the first amount that states it. An amount that states none is in those units.
"""

import re
from collections.abc import Mapping, Sequence
from itertools import groupby

import pandas as pd

from workbench.core.errors import Choice
from workbench.core.tables import DEMAND, PERIODS, WINDOW, Column
from workbench.reading.answers import IGNORE, Dialogue
from workbench.reading.fields import Field, ratio
from workbench.reading.meanings import vocabulary as known
from workbench.reading.meanings.columns import measure
from workbench.reading.meanings.words import says
from workbench.reading.units import Term, fitted, slots, stated

SETTINGS = {"money": "currency", "quantity": "demand_unit", "period": "demand_period", "length": "distance_unit"}
FIXED = {name: Term("time", name) for name in ("hour", "day", "year")} | {"carbon": Term("mass", "kg")}
# Past these, a time without a unit cannot be hours.
MOST_HOURS = {"service_time": 4, "time": 24, "max_route_time": 100, **dict.fromkeys(WINDOW, 72)}
_MONEY = f"{known.COST_WORDS} rent amounts money"
_QUANTITY = "demand capacity quantity volume supply orders"


def convert(fields: Sequence[Field], dialogue: Dialogue) -> dict[str, str]:
    """Convert the fields in place. Return the settings that their units imply."""
    named = {(item.table, item.column.name): item for item in fields}
    numbers = [item for item in fields if item.column.kind == "number" and item.cells.notna().any()]
    for _, together in groupby(numbers, key=lambda item: item.block):
        _apply_title(list(together), dialogue)
    units = _Units(named, numbers, dialogue)
    for item in numbers:
        by = _scale(item, dialogue)
        for slot, term in item.terms.items():
            by *= units.factor(item, slot, term)
        if by != 1:
            item.multiply(by)
            dialogue.notes.append(f"{item.table}: '{item.heading}' ({item.spelt()}) is converted: times {by:.6g}.")
    _match_measures(named, dialogue)
    real = ("lat", "town") if any(name in ("x", "distance") for _, name in named) else ("lat", "town", "postcode")
    if "length" in units.implied or any(name in real and item.cells.notna().any() for (_, name), item in named.items()):
        _ask_about_hours(numbers, dialogue)
    return {SETTINGS[slot]: name for slot, name in units.implied.items() if ("settings", SETTINGS[slot]) not in named}


def _match_measures(named: Mapping[tuple[str, str], Field], dialogue: Dialogue) -> None:
    """Bring each limit on a further measure of load, such as capacity_volume, to the unit of its demand."""
    for (_, name), limit in named.items():
        demand = named.get(("customers", name.replace("capacity_", "demand_", 1)))
        if name.startswith("capacity_") and demand:
            terms = [fitted(DEMAND, stated(item.words).terms)[0].get("quantity") for item in (limit, demand)]
            if terms[0] and terms[1] and (by := ratio(terms[0], terms[1])) not in (0, 1):
                limit.multiply(by)
                dialogue.notes.append(f"{limit.table}: '{limit.heading}' ({terms[0]}) is converted: times {by:.6g}.")


def _apply_title(fields: list[Field], dialogue: Dialogue) -> None:
    """A title or a sheet's name gives its units to the amounts that it speaks of, unless they state their own."""
    block = fields[0].block
    for text in dict.fromkeys([*block.title.splitlines(), *block.names]) if block else ():
        said, of_money, of_goods = stated(text), says(text, _MONEY), says(text, _QUANTITY)
        of_money |= any(term.kind == "money" for term in said.terms) and not of_goods
        is_general = says(text, "all figures values")
        terms = tuple(
            term
            for term in said.terms
            if not term.plain or term.kind == "money" or (term.name in PERIODS and (of_money or of_goods or is_general))
        )
        wanted = (
            {"money"}
            if of_money and not of_goods
            else {"quantity"}
            if of_goods and not of_money
            else {"money", "quantity", "length"}
        )
        spoken = [
            item
            for item in fields
            if not item.answered
            and next(iter(slots(item.column)), "hour") in wanted | ({"hour"} if len(wanted) > 1 else set())
            and text not in item.words
        ]
        spoken = [item for item in spoken if item.column.name not in ("x", "y")]
        for item in spoken:
            own = (
                term
                for term in terms
                if (term.name in PERIODS) != (item.column.hours and term.kind == "time") or term.kind != "time"
            )
            item.terms = fitted(item.column, tuple(own))[0] | item.terms
        scaled = (
            [item for item in spoken if item.scale == 1 and item.column.unit and not item.column.hours]
            if said.scale > 1
            else []
        )
        if len(wanted) == 1 and (len(scaled) == 1 or says(text, "all")):
            for item in scaled:
                item.scale = said.scale
            continue
        for item in scaled:
            choices = [
                item.choice(f"It is in {said.scale:,.0f}s", item.spelt(scale=said.scale)),
                item.choice("It is written in full", item.spelt()),
            ]
            item.ask(
                dialogue,
                f"It is not clear whether '{text}' holds for it.",
                choices[:: -1 if "quantity" in item.column.unit.partition("/")[2] else 1],
            )


def _scale(item: Field, dialogue: Dialogue) -> float:
    """Under a heading with %, a spreadsheet's cell that shows 95% holds 0.95 already."""
    if item.scale >= 1:
        return item.scale
    if item.column.high > 1:
        return 1.0
    if item.answered or (pd.to_numeric(item.cells, errors="coerce") > 1).any():
        return item.scale
    if not item.column.low and not pd.Series(item.marked).all():
        choices = [item.choice("0.5 is half", "as given"), item.choice("0.5 is half a percent", "%")]
        item.ask(dialogue, "It is not clear whether these are shares or percentages.", choices)
    return 1.0


class _Units:
    """The unit that each part of an amount's unit is brought to."""

    def __init__(self, named: Mapping[tuple[str, str], Field], numbers: Sequence[Field], dialogue: Dialogue) -> None:
        self.named, self.numbers, self.dialogue = named, numbers, dialogue
        self.targets: dict[str, Term] = dict(FIXED)
        self.implied: dict[str, str] = {}  # the units that are known for sure
        self.demand = next((item for item in numbers if item.column.name in ("demand", "quantity")), None)
        self.size = next((item for item in numbers if item.column.name == "size"), None)
        self.periods = (
            next((item.cells.dropna() for (_, name), item in named.items() if name == "period"), pd.Series())
            .astype(str)
            .unique()
        )
        for slot, setting in SETTINGS.items():
            said = stated(f"({named['settings', setting].cells.iloc[0]})" if ("settings", setting) in named else "")
            if term := fitted(Column("", "", unit=slot), said.terms)[0].get(slot):
                self.targets[slot], self.implied[slot] = term._replace(times=term.times * said.scale), term.name
        for slot in ("quantity", "period"):
            anchor = self.size if slot == "quantity" and self.size else self.demand
            if slot not in self.targets and anchor and (term := anchor.terms.get(slot)):
                self.targets[slot] = term if slot == "period" else term._replace(times=1.0)
                if (slot == "quantity" and not self.size) or (term.times == 1 and term.name in PERIODS):
                    self.implied[slot] = term.name
        self._choose_others()
        self._ask_about_measures()
        self._ask_about_carbon()
        self.horizon = self._horizon() if "period" in self.targets else 1.0

    def _stating(self, *wanted: str) -> list[tuple[Field, Term]]:
        return [(item, term) for item in self.numbers for slot, term in item.terms.items() if slot in wanted]

    def _choose_others(self) -> None:
        for slot in ("money", "time", "quantity"):
            if slot not in self.targets and (found := self._stating(slot)):
                self.targets[slot] = found[0][1]._replace(times=1.0)
                self.implied |= {slot: found[0][1].name} if slot == "money" else {}
                if slot == "quantity" and (
                    len({term.name for _, term in found}) > 1 or any(term.kind == "load" for _, term in found)
                ):
                    del self.targets[slot]
                    self._ask_for("quantity", found, [term.name for _, term in found])
        if "length" not in self.targets and (names := {term.name for _, term in self._stating("length")}):
            self.implied["length"] = "mi" if names <= {"mi", "ft"} else "km"
            self.targets["length"] = Term("length", self.implied["length"])
            if len(names) > 1 and (table := self.named.get(("distances", "distance"))) and not table.terms:
                table.ask(
                    self.dialogue,
                    "Its unit is not given, and the case has several.",
                    [table.choice(name, name) for name in sorted(names)],
                )
        if "period" not in self.targets:
            self._ask_for_period()

    def _ask_about_measures(self) -> None:
        """A limit on volume is none on weight, though neither heading names a unit."""
        demand = self.demand
        for item in (item for item in self.numbers if item.column.name.endswith("capacity")):
            is_known = self.size or item.answered or ("quantity" in item.terms and "quantity" in self.implied)
            if demand and not is_known and {measure(demand.heading), measure(item.heading)} == {"mass", "volume"}:
                choices = [Choice("Leave it out", {item.key: IGNORE}), item.choice("It limits the demand", "as given")]
                item.ask(self.dialogue, f"It limits another measure than '{demand.heading}'.", choices)

    def _ask_about_carbon(self) -> None:
        """Beside CO2 in tonnes or grams, a bare amount need not be in kg."""
        names = dict.fromkeys(["kg", *(term.name for _, term in self._stating("carbon"))])
        for item in self.numbers if len(names) > 1 else ():
            if (power := slots(item.column).get("carbon")) and "carbon" not in item.terms:
                rest = item.spelt().removeprefix("as given")
                units = {name: f"{name} {rest}" if power > 0 else f"{rest} per {name}" for name in names}
                choices = [item.choice(f"It counts CO2 in {name}", unit.strip()) for name, unit in units.items()]
                item.ask(self.dialogue, "Its unit of CO2 is not given, and the case has another than kg.", choices)

    def _ask_for_period(self) -> None:
        """Amounts that are all per year, or all per day, are taken to cover what the demand does."""
        spans = ("settings", "horizon") in self.named
        found = [
            pair for pair in self._stating("period", "horizon", "day") if not (spans and pair[0].terms.get("horizon"))
        ]
        names = {term.name for _, term in found}
        years = all(
            re.search(r"(?i)(?<!\d)(19|20)\d\d$|^(year|fy|y) ?\d+$", label)
            and not re.match(r"(?i)(?!fy|year)[a-z]{3}|q\d", label)
            for label in self.periods
        )
        repeats = len(self.periods) > 1 and (
            years or names != {"year"} or any("period" in item.terms for item, _ in found)
        )
        if names and (repeats or len(names) > 1 or not names <= {"year", "day"}):
            is_routed = any(
                item.column.name == "vehicle_capacity" or item.table == "vehicles" for item in self.named.values()
            )
            first = "day" if is_routed or "day" in names else "month" if len(self.periods) == 12 else "year"
            self._ask_for("period", found, [first, *(name for name in PERIODS if name in names), *PERIODS])

    def _ask_for(self, slot: str, found: Sequence[tuple[Field, Term]], names: Sequence[str]) -> None:
        if self.demand is None:
            self.targets[slot] = found[0][1]
            return
        others = " and ".join(
            dict.fromkeys(
                f"'{item.heading}' is {'per' if term.per or term.kind == 'time' else 'in'} {term}"
                for item, term in found
            )
        )
        word = "Per" if slot == "period" else "In"
        choices = [Choice(f"{word} {name}", settings={SETTINGS[slot]: name}) for name in dict.fromkeys(names)]
        if any(term.kind == "load" for _, term in found):
            choices.insert(0, Choice("Give it per unit of demand in the file"))
        self.demand.ask(
            self.dialogue, f"The demand names no {'unit' if slot == 'quantity' else slot}, but {others}.", choices
        )

    def factor(self, item: Field, slot: str, term: Term) -> float:
        """What the field is multiplied by, for one part of its unit."""
        target = self.targets.get("period" if slot == "horizon" else slot)
        counts_products = self.size and slot == "quantity" and (item is self.demand or item.table == "production")
        if target is None or counts_products:
            return 1.0
        if not (count := ratio(term, target)):
            problem = f"It is in {term.name}, the case is in {target.name}, and there is no conversion."
            example = item.choice("", item.spelt().replace(str(term), f"1.5 {target.name}")).options
            as_is = item.choice(f"Take its {term.name} as {target.name}", item.spelt().replace(term.name, target.name))
            item.ask(
                self.dialogue,
                problem,
                [Choice(f"Convert it in the file, or say what one is, as in {example[0]} '{example[1]}'"), as_is],
            )
            return 1.0
        if slot == "horizon":
            count /= self.horizon
            is_working_year = target.name == "day" and term.name == "year" and 1 <= count < 1.6
            count = (
                1 / round(1 / count)
                if count < 1.02 and abs(1 / count / round(1 / count) - 1) < 0.005
                else 1.0
                if is_working_year
                else count
            )
        return float(count ** slots(item.column)[slot])

    def _horizon(self) -> float:
        """How many periods the fixed costs pay for."""
        for item in (item for item in self.numbers if item.column.name in ("horizon", "weight")):
            length = ratio(item.terms["period"], self.targets["period"]) if "period" in item.terms else 1.0
            return float(pd.to_numeric(item.cells, errors="coerce").fillna(1).sum() * length) or 1.0
        return float(max(len(self.periods), 1))


def _ask_about_hours(numbers: Sequence[Field], dialogue: Dialogue) -> None:
    """Times that cannot be hours are asked about together with the other bare times of their tables."""
    bare = [
        item
        for item in numbers
        if item.column.hours
        and not item.terms
        and not item.answered
        and not pd.Series(item.marked)[item.cells.notna().to_numpy()].all()
    ]
    if long := [item for item in bare if too_long(item.column, item.cells[~pd.Series(item.marked, item.cells.index)])]:
        asked = [item for item in bare if item in long or item.table in {other.table for other in long} - {"settings"}]
        choices = []
        for label, unit in (("They are minutes", "min"), ("They are seconds", "s"), ("They are hours", "h")):
            each = [item.choice(label, unit) for item in asked]
            choices.append(
                Choice(
                    label,
                    {key: value for one in each for key, value in one.use.items()},
                    {key: value for one in each for key, value in one.settings.items()},
                )
            )
        long[0].ask(dialogue, "These times have no unit, and are too large for hours: they may be minutes.", choices)


def too_long(column: Column, cells: pd.Series) -> bool:
    """Whether some times are past belief as hours."""
    return column.hours and bool((pd.to_numeric(cells, errors="coerce") > MOST_HOURS.get(column.name, 1e9)).any())
