"""Write what shipments and tariffs give into a case's ordinary tables, and keep that true when the case is edited."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from workbench.core.case import Case
from workbench.core.distances import missing_coordinates, place_tables
from workbench.core.errors import CaseError, Choice, Finding, missing_setting
from workbench.core.tables import COORDINATES
from workbench.core.validation.cells import as_text, flag
from workbench.models.sites.freight import LEGS, PRICES, lanes, legs_of
from workbench.reading.answers import GIVEN, IGNORE, question
from workbench.reading.fields import Field

SOURCES = ("shipments", "tariffs")
KEEP = "keep"
DAYS = {"day": 1, "week": 7, "month": 30, "quarter": 91, "year": 365}
ISO = "%Y-%m-%d"
_EITHER_WAY = r"^(\d\d?)([./-])(\d\d?)[./-](\d{4}|\d\d)\b"
_ONE_WAY = r"\d{4}[./-]\d\d?[./-]\d|\d{8}$|\d\d?\W*[A-Za-z]{3,}\W+\d\d|[A-Za-z]{3,}\W+\d+\W+\d{4}"
Written = dict[str, pd.DataFrame]  # by a lane table's name or a customers' column's: the ids, and then the values


@dataclass
class Writer:
    """The step of one reading, or of one edit of the case `earlier`."""

    answers: Mapping[str, str]
    earlier: Case | None
    lacks_demand: bool = False  # then that column is there only for the check of the tables

    def prepared(self, tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
        """The tables with the columns that they need not give, and without the lanes of places that were deleted."""
        frames = dict(tables)
        if "tariffs" in frames:
            legs = frames["tariffs"].get("leg", pd.Series("outbound", frames["tariffs"].index))
            is_direct = "plants" in frames and "warehouses" not in frames
            frames["tariffs"] = frames["tariffs"].assign(leg=legs.replace("outbound", "direct") if is_direct else legs)
        for leg in legs_of(self.earlier) if self.earlier else ():
            for end, table in zip(frames[leg].columns, LEGS[leg], strict=False):
                if self.earlier and "id" in frames[table]:
                    gone = frames[leg][end].isin(set(self.earlier.ids(table)) - set(as_text(frames[table]["id"])))
                    frames[leg] = frames[leg][~gone] if gone.any() else frames[leg]
        gives_demand = {"shipments", "customers"} <= frames.keys() and "demand" not in frames
        if gives_demand and as_text(frames["customers"].get("demand", pd.Series())).eq("").all():
            frames["customers"], self.lacks_demand = frames["customers"].assign(demand=0.0), True
        return frames

    def __call__(self, case: Case) -> Case:
        """The case with its demands and lanes. Raises `CaseError` where they contradict figures of the user's own."""
        earlier = self.earlier
        if earlier and not self.lacks_demand and _gives_the_same(case, earlier):
            return replace(case, notes=tuple(note for note in earlier.notes if note.startswith(SOURCES)))
        findings = list(_mistakes(case))
        same_period = earlier and earlier.settings["demand_period"] == case.settings["demand_period"]
        if not same_period and GIVEN + "period" not in self.answers:
            findings += _other_period(case)
        if findings:
            raise CaseError(findings)
        frames, notes = dict(case.frames), list[str]()
        before = _written(earlier, []) if earlier else {}
        for name, new in _written(case, notes).items():
            table, source = (name, "tariffs") if name in LEGS else ("customers", "shipments")
            own, column = frames.get(table, pd.DataFrame()), new.columns[-1]
            answer = self.answers.get(GIVEN + name, "").strip().lower()
            is_given = column in own and own[column].notna().any() and not (name == "demand" and self.lacks_demand)
            if not is_given or answer == IGNORE or (earlier and name not in before):
                frames[table] = new if name in LEGS else own.assign(**{name: _beside(own, new)})
            elif earlier:
                frames[table], clashes = _updated(own, before[name], new)
                if clashes:
                    problem = f"It was changed by hand in {clashes:,} rows, for which this edit gives other figures."
                    remedy = "Make this edit first, and the changes by hand after it."
                    findings.append(Finding(problem, remedy, table, None, column))
            elif (count := _differing(own, new)) and answer == KEEP:
                notes.append(f"{source}: {name} is kept as given, though it differs in {count:,} rows.")
            elif count:
                choices = Choice("Work it out", {GIVEN + name: IGNORE}), Choice("Keep it", {GIVEN + name: KEEP})
                problem = f"It differs in {count:,} rows from what the {source} give."
                findings.append(question(problem, table, column, choices))
        if findings:
            raise CaseError(findings)
        ordered = {table.name: frames[table.name] for table in case.spec.tables if table.name in frames}
        return replace(case, frames=ordered, notes=tuple(notes))


def kept_answers(case: Case) -> dict[str, str]:
    """The answers with which a saved case keeps its shipments, and the figures that were changed by hand."""
    use = {"shipments": "shipments"} if "shipments" in case.frames and "tariffs" not in case.frames else {}
    use |= {GIVEN + "period": KEEP} if any(_other_period(case)) else {}
    for name, new in _written(case, []).items():
        own = case.frames[name if name in LEGS else "customers"]
        use |= {GIVEN + name: KEEP} if new.columns[-1] in own and _differing(own, new) else {}
    return use


def _gives_the_same(case: Case, earlier: Case) -> bool:
    """Whether an edit left alone all that the demands and the lanes are worked out from."""

    def grounds(each: Case) -> Iterator[pd.DataFrame]:
        yield pd.DataFrame([each.settings]).filter(["circuity", "distance_unit", "truckload", "demand_period"])
        yield from (each.frames.get(name, pd.DataFrame()) for name in (*SOURCES, "distances"))
        for name in place_tables(each):
            yield each.frames[name].filter(["id", *COORDINATES]).drop_duplicates("id")

    return place_tables(case) == place_tables(earlier) and all(
        one is other or one.reset_index(drop=True).equals(other.reset_index(drop=True))
        for one, other in zip(grounds(case), grounds(earlier), strict=True)
    )


def _mistakes(case: Case) -> Iterator[Finding]:
    tariffs = case.frames.get("tariffs", pd.DataFrame(columns=["leg"]))
    legs, free = tariffs["leg"], tariffs.filter(PRICES).isna().all(axis=1).to_numpy()
    yield from flag("tariffs", "leg", legs, free, "The row has no price.", f"Give any of {', '.join(PRICES)}.")
    gaps: list[Finding] = []
    for leg in legs_of(case):
        if lacking := [table for table in LEGS[leg] if table not in case.frames]:
            problem = f"The case has no {lacking[0]}."
            yield from flag("tariffs", "leg", legs, legs.eq(leg).to_numpy(), problem, "Add them, or delete the row.")
            continue
        gaps += missing_coordinates(case, LEGS[leg])
        if case.settings["truckload"] is None and (leg == "inbound" or "shipments" not in case.frames):
            reason = f"The leg {leg} has no shipments, so it is priced in loads of this size."
            yield missing_setting("truckload", reason)
    yield from {(gap.table, gap.row, gap.column): gap for gap in gaps}.values()
    if _is_dated(case):
        cells = case.frames["shipments"]["date"]
        wrong = _days_of(cells).isna().to_numpy()
        yield from flag("shipments", "date", cells, wrong, "It is no date.", "Write one such as 2024-01-31.")
        if case.settings["demand_period"] is None:
            choices = [Choice(f"A {name}", settings={"demand_period": name}) for name in ("week", "day", "month")]
            problem = "The dates give the demand per period. What period do holding_cost and lead_time count in?"
            yield question(problem, "settings", "demand_period", choices)


def _other_period(case: Case) -> Iterator[Finding]:
    """The question about shipments that count as one period's demand, though their dates span far more or less."""
    lines, period = case.frames.get("shipments", pd.DataFrame()), case.settings.get("demand_period")
    if not period or "date" not in lines or _is_dated(case) or "demand" in case.frames:
        return
    days = _days_of(lines["date"]).dropna()
    span = (days.max() - days.min()).days + 1 if days.nunique() > 2 else DAYS[period]
    near = [name for name, length in DAYS.items() if 0.6 < span / length < 1.2]
    if period not in near:
        choices = (
            *(Choice(f"The demand is that of a {name}", settings={"demand_period": name}) for name in near),
            Choice(f"Give the shipments of one {period} in the file"),
            Choice(f"They are the demand of one {period}", {GIVEN + "period": KEEP}),
        )
        yield question(
            f"The shipments span {span:,} days, but demand_period is {period}.", "shipments", "date", choices
        )


def _written(case: Case, notes: list[str]) -> Written:
    found: Written = {}
    load = case.settings.get("truckload")
    if (lines := case.frames.get("shipments")) is not None:
        columns, ids = _customers(case, lines, notes), case.ids("customers")
        for name, values in columns.items():
            values = values.reindex(ids, fill_value=np.nan if name == "current_site" else 0.0)
            found[name] = values.rename_axis("id").reset_index(name=name)
        if columns:
            notes.append(f"shipments: its {len(lines):,} rows give the customers' {', '.join(columns)}.")
        load = load or float(lines["quantity"].median()) or 1.0
        if idle := len(ids) - lines["customer"].nunique():
            notes.append(f"shipments: {idle:,} customers have none. A tariff prices their lanes in loads of {load:,g}.")
    for leg in legs_of(case):
        found[leg] = table = lanes(case, leg, load or 1.0)
        if table.empty:
            problem = f"No {leg} lane is left, as each has a shipment or a load that fits no row."
            raise CaseError([Finding(problem, "Add a row with no max_distance and no max_quantity.", "tariffs")])
        left = np.prod([case.frames[name]["id"].nunique() for name in LEGS[leg]]) - len(table)
        without = f" The other {left:,} pairs have a shipment that fits no row, or no distance." if left else ""
        notes.append(f"tariffs: they give the table {leg}, with {len(table):,} lanes.{without}")
    return found


def _customers(case: Case, lines: pd.DataFrame, notes: list[str]) -> dict[str, pd.Series]:
    """The columns of the customers that their shipments give."""
    found = {} if "demand" in case.frames else {"demand": lines.groupby("customer")["quantity"].sum()}
    period = case.settings["demand_period"]
    if _is_dated(case):
        periods = _periods_of(_days_of(lines["date"]), period)
        if (count := periods.max() + 1) < 2:
            problem = f"The shipments cover one {period}, which shows no spread."
            raise CaseError([Finding(problem, "Give a shorter demand_period.", "shipments", None, "date")])
        totals = lines["quantity"].groupby([lines["customer"], periods]).sum()
        mean = totals.groupby(level=0).sum() / count
        variance = ((totals**2).groupby(level=0).sum() - count * mean**2).clip(lower=0) / (count - 1)
        spread = {"variance": variance} if "variance" in case.frames["customers"] else {"std_dev": variance**0.5}
        found = {"demand": mean, **spread}
        paid = f"The fixed costs pay for {case.settings['horizon']:g}, which is the setting horizon."
        notes.append(f"shipments: the demand is the mean of {count:g} {period}s. {paid}")
    elif found:
        notes.append(f"shipments: together they count as the demand of one {period or 'period'}.")
    if "from" in lines and len(sent := lines.groupby(["customer", "from"])["quantity"].sum()):
        found["current_site"] = sent.groupby(level=0).idxmax().str[1]
    return found


def _is_dated(case: Case) -> bool:
    """Whether the model needs the spread of the demand, and the shipments' dates give it."""
    lines = case.frames.get("shipments", pd.DataFrame())
    return "std_dev" in case.spec.table("customers").names and "date" in lines and bool(lines["date"].notna().any())


def _beside(rows: pd.DataFrame, values: pd.DataFrame) -> pd.Series:
    """The last column of `values` for these rows, by the ids in its other columns."""
    *keys, column = values.columns
    return rows[keys].merge(values, how="left", on=keys)[column].set_axis(rows.index)


def _same(one: pd.Series, other: pd.Series) -> pd.Series:
    alike = np.isclose(one, other, rtol=1e-9, atol=0) if one.dtype.kind == other.dtype.kind == "f" else one.eq(other)
    return (one.isna() & other.isna()) | alike


def _with_rows(own: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """The table, and a blank row for each of the new lanes that it lacks."""
    keys = list(new.columns[:-1])
    lacking = ~pd.MultiIndex.from_frame(new[keys]).isin(pd.MultiIndex.from_frame(own[keys]))
    return pd.concat([own, new.loc[lacking, keys]], ignore_index=True) if lacking.any() else own


def _differing(own: pd.DataFrame, new: pd.DataFrame) -> int:
    rows = _with_rows(own, new)
    return int((~_same(rows[new.columns[-1]], _beside(rows, new))).sum())


def _updated(own: pd.DataFrame, old: pd.DataFrame, new: pd.DataFrame) -> tuple[pd.DataFrame, int]:
    """The table with the figures that the edit moves, and how many of those had been changed by hand.

    A column that was scaled as a whole, as a what-if does, stays so.
    """
    rows, column = _with_rows(own, new), new.columns[-1]
    before, after = _beside(rows, old), _beside(rows, new)
    is_lane = column == "unit_cost"
    before = before if is_lane or column == "current_site" else before.fillna(0.0)
    if before.dtype.kind == "f" and before.sum() and not _same(rows[column], after).all():
        factor = rows[column].sum() / before.sum()
        if _same(rows[column], before * factor).all():
            before, after = before * factor, after * factor
    moved = ~_same(before, after)
    clashes = moved & ~_same(rows[column], before) & ~_same(rows[column], after)
    if not is_lane:
        clashes &= rows["id"].isin(old["id"])
    rows = rows.assign(**{column: rows[column].mask(moved, after)})
    return rows.dropna(subset=column) if is_lane else rows, int(clashes.sum())


def read_dates(item: Field, needed: bool) -> None:
    """Write each date as 2024-01-31. The column's other cells say what 01/02/2024 is, or else an answer if `needed`."""
    text = as_text(item.cells)
    cells = pd.Series(text.unique())
    parts = cells.str.extract(_EITHER_WAY)
    year = parts[3].mask(parts[3].str.len() == 2, "20" + parts[3])
    orders = {
        order: pd.to_datetime(year + "-" + parts[month] + "-" + parts[day], format=ISO, errors="coerce")
        for order, day, month in (("day first", 0, 2), ("month first", 2, 0))
    }
    said = [days for order, days in orders.items() if item.answered and order in item.words]
    best, *other = said or sorted(orders.values(), key=lambda days: -days.count())
    is_dotted = parts[1].dropna().eq(".").all()  # then the day comes first in every country
    if other and best.count() == other[0].count() and not best.equals(other[0]) and not is_dotted:
        if not needed:
            return
        choices = [item.choice(f"The {order.replace(' ', ' comes ')}", order) for order in orders]
        item.ask("Nothing shows whether the day or the month comes first.", *choices)
    plain = cells.where(cells.str.match(_ONE_WAY)).str.replace(r"[T ]\d\d?:.*", "", regex=True)
    rest = pd.to_datetime(plain, format="mixed", errors="coerce")
    item.cells = text.map(best.dt.strftime(ISO).fillna(rest.dt.strftime(ISO)).fillna(cells).set_axis(cells))


def _days_of(cells: pd.Series) -> pd.Series:
    """Blank where a cell is no date."""
    return pd.to_datetime(cells.str[:10], format=ISO, errors="coerce")


def _periods_of(days: pd.Series, period: str) -> pd.Series:
    """The number of each day's period, from 0. It is blank in a first or last period that was only touched."""
    if period in ("day", "week"):
        numbers = (days - days.min()).dt.days // (7 if period == "week" else 1)
    else:
        numbers = days.dt.to_period(period[0].upper()).astype("int64")
    worked = days.groupby(numbers).nunique()
    touched = [end for end in worked.index[[0, -1]] if worked[end] < worked.median() / 2]
    numbers = numbers.mask(numbers.isin(touched))
    return numbers - numbers.min()
