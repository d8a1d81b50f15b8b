"""Which of a case's settings and columns have no bearing on its cost, such as a rate beside a table of costs.

The rules here follow from a model's tables. A model adds its own in `Model.unused`.
"""

from collections.abc import Iterator, Mapping

from workbench.core.case import Case
from workbench.core.distances import GLOBE, PLANE, coordinates, place_tables
from workbench.models.sites.freight import legs_of
from workbench.models.sites.one_off import has_one_off

Unused = Iterator[tuple[str, str]]
RULES_ON_DISTANCE = ("max_distance", "coverage_distance")


def unused(case: Case) -> dict[str, str]:
    """By a setting's name or by `table.column`: why the case does not use it, and what to change instead."""
    found = dict([*_replaced(case), *case.spec.unused(case)])
    return found | dict(_distances(case, found))


def overridden(case: Case, setting: str, table: str, column: str) -> Unused:
    """A setting that fills the blanks of a column, if that has none."""
    if column in case.frames.get(table, ()) and case.frames[table][column].notna().all():
        yield setting, f"Every row of {table} has its own {column}. Change {table}.{column} instead."


def _replaced(case: Case) -> Unused:
    for table in (table for table in case.spec.tables if table.name in case.frames):
        if (rate := f"{table.name}_rate") in case.settings:
            yield rate, f"The table {table.name} gives the cost of each lane. Change {table.name}.unit_cost instead."
        for name in table.names:
            holder, column = case.spec.holder(table.name, name, case.frames)
            if holder != table.name:
                yield f"{table.name}.{name}", f"The table {holder} replaces it. Change {holder}.{column} instead."
            elif table.name == "customers" and name in case.settings:
                yield from overridden(case, name, table.name, name)
    if "years" in case.settings and not has_one_off(case):
        reason = "It applies to one-off costs. Give the sites an opening_cost or a closing_cost too."
        yield from dict.fromkeys(("years", "discount_rate"), reason).items()
    if "truckload" in case.settings and not legs_of(case):
        yield "truckload", "It applies to tariffs. Add that table too."
    if "shipments" in case.frames:
        yield "shipments.cost", "It is only compared with the tariff. Change the table tariffs instead."
    is_timed = case.settings.get("versus") == "mean_time" or any(setting.hours for setting in case.spec.settings)
    if "distances" in case.frames and not is_timed:
        yield "distances.time", "Only routes take time. Change distances.distance instead."


def _distances(case: Case, found: Mapping[str, str]) -> Unused:
    """Distances matter where a rate or a rule applies to them. They come from their table, or else from coordinates."""
    if "circuity" not in case.settings:
        return
    places, scales = place_tables(case), ("circuity", "distance_unit")
    positions = {f"{table}.{axis}": table for table in places for axis in (*GLOBE, *PLANE)}
    measured, pair = _measured(case, found), coordinates(case)
    if "distances" in case.frames:
        reason = "The table distances gives the distances. Change distances.distance instead."
        yield from dict.fromkeys((*scales, *positions), reason).items()
    elif pair == GLOBE:
        reason = "Distances come from lat and lon. Change those instead."
        yield from ((name, reason) for name in positions if name.rpartition(".")[2] in PLANE)
    elif pair == PLANE:
        yield "distance_unit", "Distances on a flat map have no unit. Change circuity to scale them."
    priced = [
        f"{table.name}.unit_cost"
        for table in case.spec.tables
        if table.name in case.frames and table.holds_pairs and "unit_cost" in table.names
    ]
    reason = (
        f"Tables give the costs of the lanes, and no rule limits their length. Change {' or '.join(priced)} instead."
    )
    idle = [name for name, table in positions.items() if table not in measured]
    yield from dict.fromkeys(idle if measured else (*idle, *scales, "distances.distance"), reason).items()


def _measured(case: Case, found: Mapping[str, str]) -> set[str]:
    """The tables of the places whose distances count. In a model without tables of lanes, all do."""
    lanes = {rate: table for table in case.spec.tables if (rate := f"{table.name}_rate") in case.settings}
    own = case.frames["customers"].filter(RULES_ON_DISTANCE).notna().any(axis=None)
    if (
        not lanes
        or own
        or legs_of(case)
        or any(case.settings.get(name) is not None for name in (*RULES_ON_DISTANCE, "versus", "carbon_price"))
    ):
        return set(case.frames)
    in_use = [table for rate, table in lanes.items() if rate not in found and case.settings[rate] is not None]
    ends = [[home for home in end.refers if home in case.frames] for table in in_use for end in table.columns[:2]]
    return {homes[0] for homes in ends if homes}
