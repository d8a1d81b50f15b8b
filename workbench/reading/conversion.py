"""Bring all amounts to the same units, or ask where there is no conversion.

The settings `currency`, `demand_unit`, `demand_period` and `distance_unit` name the case's units. Where one is absent,
the demand's heading gives it, or else the first amount that states it. An amount that states none is in those units.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby

import numpy as np
import pandas as pd

from workbench.core.distances import PLANE
from workbench.core.errors import Choice
from workbench.core.tables import DEMAND, PERIODS, WINDOW, Column
from workbench.core.validation.cells import split_cells
from workbench.reading.answers import leave_out
from workbench.reading.fields import CLOCK, Field
from workbench.reading.meanings import vocabulary as known
from workbench.reading.meanings.words import measure, says
from workbench.reading.units import Term, fitted, slots, stated

SETTINGS = {"money": "currency", "quantity": "demand_unit", "period": "demand_period", "length": "distance_unit"}
FIXED = {name: Term("time", name) for name in ("hour", "day", "year")} | {"carbon": Term("mass", "kg")}
# Past these, a time without a unit cannot be hours.
MOST_HOURS = {"service_time": 4, "time": 24, "max_route_time": 100, **dict.fromkeys(WINDOW, 72)}
_TIME_UNITS = {"They are minutes": "min", "They are seconds": "s", "They are hours": "h"}
_MONEY = f"{known.COST_WORDS} rent amounts money"
_QUANTITY = "demand capacity quantity volume supply orders"
_YEAR = re.compile(r"(?i)(?<!\d)(19|20)\d\d$|^(year|fy|y) ?\d+$")
_PART_OF_YEAR = re.compile(r"(?i)(?!fy|year)[a-z]{3}|q\d")


class Conversion:
    """Converts the fields in place. `settings` are those that their units imply, and that nobody gave."""

    def __init__(self, fields: Sequence[Field]) -> None:
        self.named = {(item.table, item.name): item for item in fields}
        self.numbers = [item for item in fields if item.column.kind == "number" and item.cells.notna().any()]
        self.demand, self.size = self._first("demand", "quantity"), self._first("size")
        labels = [item.cells for item in self.named.values() if item.name == "period"]
        self.periods = labels[0].dropna().astype(str).unique().tolist() if labels else []
        self.targets = dict(FIXED)  # the unit that each part of an amount's unit is brought to
        self.implied: dict[str, str] = {}  # those of them that are known for sure

        for block, group in groupby(self.numbers, key=lambda item: item.block):
            together = list(group)
            for text in dict.fromkeys([*block.title.splitlines(), *block.names]) if block else ():
                _apply_title(text, together)
        self._from_settings()
        self._from_demand()
        self._from_others()
        self._ask_about_measures()
        self._ask_about_carbon()
        self.horizon = self._horizon()
        for item in self.numbers:
            by = _scale(item)
            for slot, term in item.terms.items():
                by *= self._factor(item, slot, term)
            _convert(item, by, item.spelt())
        self._match_measures()
        self._ask_about_hours()
        implied = {SETTINGS[slot]: name for slot, name in self.implied.items()}
        self.settings = {name: unit for name, unit in implied.items() if ("settings", name) not in self.named}

    def _first(self, *names: str) -> Field | None:
        return next((item for item in self.numbers if item.name in names), None)

    def _stating(self, *wanted: str) -> list[tuple[Field, Term]]:
        return [(item, term) for item in self.numbers for slot, term in item.terms.items() if slot in wanted]

    def _from_settings(self) -> None:
        for slot, name in SETTINGS.items():
            if setting := self.named.get(("settings", name)):
                said = stated(f"({setting.cells.iloc[0]})")
                if term := fitted(Column("", "", unit=slot), said.terms)[0].get(slot):
                    self.targets[slot], self.implied[slot] = term._replace(times=term.times * said.scale), term.name

    def _from_demand(self) -> None:
        """Where products have a size, the demand counts products, and the size gives the unit of quantity."""
        anchor = self.size or self.demand
        if "quantity" not in self.targets and anchor and (term := anchor.terms.get("quantity")):
            self.targets["quantity"] = term._replace(times=1.0)
            if not self.size:
                self.implied["quantity"] = term.name
        if "period" not in self.targets and self.demand and (term := self.demand.terms.get("period")):
            self.targets["period"] = term
            if term.times == 1 and term.name in PERIODS:
                self.implied["period"] = term.name

    def _from_others(self) -> None:
        for slot in ("money", "time", "quantity"):
            if slot in self.targets or not (found := self._stating(slot)):
                continue
            names = [term.name for _, term in found]
            if slot == "quantity" and (len(set(names)) > 1 or any(term.kind == "load" for _, term in found)):
                self._ask_for(slot, found, names)
            else:
                self.targets[slot] = found[0][1]._replace(times=1.0)
            if slot == "money":
                self.implied[slot] = names[0]
        if "length" not in self.targets and (lengths := {term.name for _, term in self._stating("length")}):
            self.implied["length"] = "mi" if lengths <= {"mi", "ft"} else "km"
            self.targets["length"] = Term("length", self.implied["length"])
            if len(lengths) > 1 and (table := self.named.get(("distances", "distance"))) and not table.terms:
                choices = (table.choice(name, name) for name in sorted(lengths))
                table.ask("Its unit is not given, and the case has several.", *choices)
        if "period" not in self.targets:
            self._ask_for_period()

    def _ask_for_period(self) -> None:
        """Amounts that are all per year, or all per day, are taken to cover what the demand does."""
        found = self._stating("period", "horizon", "day")
        if ("settings", "horizon") in self.named:
            found = [(item, term) for item, term in found if "horizon" not in item.terms]
        names = {term.name for _, term in found}
        is_plain = names in ({"year"}, {"day"})
        if len(self.periods) > 1:  # then only a fixed cost per year is plain, if the periods are parts of a year
            are_years = all(_YEAR.search(label) and not _PART_OF_YEAR.match(label) for label in self.periods)
            is_plain = names == {"year"} and not are_years and not any("period" in item.terms for item, _ in found)
        if names and not is_plain:
            is_routed = any(name == "vehicle_capacity" or table == "vehicles" for table, name in self.named)
            first = "day" if is_routed or "day" in names else "month" if len(self.periods) == 12 else "year"
            self._ask_for("period", found, [first, *(name for name in PERIODS if name in names), *PERIODS])

    def _ask_for(self, slot: str, found: Sequence[tuple[Field, Term]], names: Iterable[str]) -> None:
        """Ask for the demand's unit or period, which it needs beside the amounts that were `found`."""
        if self.demand is None:
            self.targets[slot] = found[0][1]
            return
        what, word = ("period", "Per") if slot == "period" else ("unit", "In")
        choices = [Choice(f"{word} {name}", settings={SETTINGS[slot]: name}) for name in dict.fromkeys(names)]
        if any(term.kind == "load" for _, term in found):
            choices.insert(0, Choice("Give it per unit of demand in the file"))
        said = (
            f"'{item.heading}' is {'per' if term.per or term.kind == 'time' else 'in'} {term}" for item, term in found
        )
        self.demand.ask(f"The demand names no {what}, but {' and '.join(dict.fromkeys(said))}.", *choices)

    def _ask_about_measures(self) -> None:
        """A limit on volume is none on weight, though neither heading names a unit."""
        if self.size or not self.demand:
            return
        for item in (item for item in self.numbers if item.name.endswith("capacity")):
            is_known = item.answered or ("quantity" in item.terms and "quantity" in self.implied)
            if not is_known and {measure(self.demand.heading), measure(item.heading)} == {"mass", "volume"}:
                problem = f"It limits another measure than '{self.demand.heading}'."
                item.ask(problem, leave_out(item.key), item.choice("It limits the demand", "as given"))

    def _ask_about_carbon(self) -> None:
        """Beside CO2 in tonnes or grams, a bare amount need not be in kg."""
        names = dict.fromkeys(["kg", *(term.name for _, term in self._stating("carbon"))])
        for item in self.numbers if len(names) > 1 else ():
            if (power := slots(item.column).get("carbon")) and "carbon" not in item.terms:
                rest = item.spelt().removeprefix("as given")
                units = {name: f"{name} {rest}" if power > 0 else f"{rest} per {name}" for name in names}
                choices = (item.choice(f"It counts CO2 in {name}", unit.strip()) for name, unit in units.items())
                item.ask("Its unit of CO2 is not given, and the case has another than kg.", *choices)

    def _horizon(self) -> float:
        """How many periods the fixed costs pay for."""
        item = self._first("horizon", "weight")
        if item is None or "period" not in self.targets:
            return float(max(len(self.periods), 1))
        length = item.terms["period"].ratio(self.targets["period"]) if "period" in item.terms else 1.0
        return float(pd.to_numeric(item.cells, errors="coerce").fillna(1).sum() * length) or 1.0

    def _factor(self, item: Field, slot: str, term: Term) -> float:
        """What the field is multiplied by, for one part of its unit."""
        target = self.targets.get("period" if slot == "horizon" else slot)
        counts_products = self.size and slot == "quantity" and (item is self.demand or item.table == "production")
        if target is None or counts_products:
            return 1.0
        if not (count := term.ratio(target)):
            option, example = item.choice("", item.spelt().replace(str(term), f"1.5 {target.name}")).options
            item.ask(
                f"It is in {term.name}, the case is in {target.name}, and there is no conversion.",
                Choice(f"Convert it in the file, or say what one is, as in {option} '{example}'"),
                item.choice(f"Take its {term.name} as {target.name}", item.spelt().replace(term.name, target.name)),
            )
            return 1.0
        if slot == "horizon":
            count /= self.horizon
            if count < 1.02 and abs(1 / count / round(1 / count) - 1) < 0.005:  # as 52 weeks make a year
                count = 1 / round(1 / count)
            elif (term.name, target.name) == ("year", "day") and 1 <= count < 1.6:  # and so do 250 working days
                count = 1.0
        return float(count ** slots(item.column)[slot])

    def _match_measures(self) -> None:
        """Bring each limit on a further measure of load, such as capacity_volume, to the unit of its demand."""
        for limit in (item for item in self.named.values() if item.name.startswith("capacity_")):
            if demand := self.named.get(("customers", limit.name.replace("capacity_", "demand_", 1))):
                own, target = (fitted(DEMAND, stated(item.words).terms)[0].get("quantity") for item in (limit, demand))
                if own and target:
                    _convert(limit, own.ratio(target) or 1, str(own))

    def _ask_about_hours(self) -> None:
        """Where distances are real, times that cannot be hours are asked about, with the others of their tables."""
        on_plane = any(name in ("x", "distance") for _, name in self.named)
        real = ("lat", "town") if on_plane else ("lat", "town", "postcode")
        on_globe = any(item.name in real and item.cells.notna().any() for item in self.named.values())
        unstated = (item for item in self.numbers if item.column.hours and not item.terms and not item.answered)
        bare = {item: item.cells[~item.marked].dropna() for item in unstated}
        long = [item for item, cells in bare.items() if too_long(item.column, cells)]
        if not long or not (on_globe or "length" in self.implied):
            return
        tables = {item.table for item in long} - {"settings"}
        asked = [item for item, cells in bare.items() if item in long or (len(cells) and item.table in tables)]
        choices = [_all_in(label, dict.fromkeys(asked, unit)) for label, unit in _TIME_UNITS.items()]
        times = [split_cells(bare[item])[0] for item in asked if item.name in WINDOW]
        if times and np.isin(minutes := np.concatenate(times) % 100, range(60)).all():
            units = {item: CLOCK if item.name in WINDOW else "min" if item in long else "h" for item in asked}
            rest = "".join(f", and '{item.heading}' is in {unit}" for item, unit in units.items() if unit != CLOCK)
            choices.insert(int((minutes % 15).any()), _all_in(f"They are times of day, as 830 for 08:30{rest}", units))
        long[0].ask("These times have no unit, and are too large for hours: they may be minutes.", *choices)


def _all_in(label: str, units: Mapping[Field, str]) -> Choice:
    """The one answer that gives each of these fields its unit."""
    each = [item.choice(label, unit) for item, unit in units.items()]
    use = {key: value for one in each for key, value in one.use.items()}
    return Choice(label, use, {key: value for one in each for key, value in one.settings.items()})


def too_long(column: Column, cells: pd.Series) -> bool:
    """Whether some times are past belief as hours."""
    return column.hours and bool((pd.to_numeric(cells, errors="coerce") > MOST_HOURS.get(column.name, 1e9)).any())


def _convert(item: Field, by: float, unit: str) -> None:
    if by != 1:
        item.multiply(by)
        item.note(f"'{item.heading}' ({unit}) is converted: times {by:.6g}.")


def _apply_title(text: str, fields: Sequence[Field]) -> None:
    """A title or a sheet's name gives its units to the amounts that it speaks of, unless they state their own."""
    said, of_goods = stated(text), says(text, _QUANTITY)
    of_money = says(text, _MONEY) or (not of_goods and any(term.kind == "money" for term in said.terms))
    subjects = (
        ["money", "quantity", "length", "hour"] if of_money == of_goods else ["money" if of_money else "quantity"]
    )
    periods = PERIODS if of_money or of_goods or says(text, "all figures values") else ()
    terms = [term for term in said.terms if not term.plain or term.kind == "money" or term.name in periods]
    scaled = []
    for item in fields:
        subject = next(iter(slots(item.column)), "hour")
        if item.answered or text in item.words or item.name in PLANE or subject not in subjects:
            continue
        own = [term for term in terms if term.kind != "time" or (term.name in PERIODS) != item.column.hours]
        item.terms = fitted(item.column, own)[0] | item.terms
        if said.scale > 1 and item.scale == 1 and item.column.unit and not item.column.hours:
            scaled.append(item)
    for item in scaled:
        if len(subjects) == 1 and (len(scaled) == 1 or says(text, "all")):
            item.scale = said.scale
            continue
        choices = [
            item.choice(f"It is in {said.scale:,.0f}s", item.spelt(scale=said.scale)),
            item.choice("It is written in full", item.spelt()),
        ]
        is_per_unit = slots(item.column).get("quantity", 0) < 0
        item.ask(f"It is not clear whether '{text}' holds for it.", *(choices[::-1] if is_per_unit else choices))


def _scale(item: Field) -> float:
    """Under a heading with %, a spreadsheet's cell that shows 95% holds 0.95 already."""
    if item.scale >= 1:
        return item.scale
    if item.column.high > 1:
        return 1.0
    if item.answered or (pd.to_numeric(item.cells, errors="coerce") > 1).any():
        return item.scale
    if not item.column.low and not item.marked.all():
        choices = item.choice("0.5 is half", "as given"), item.choice("0.5 is half a percent", "%")
        item.ask("It is not clear whether these are shares or percentages.", *choices)
    return 1.0
