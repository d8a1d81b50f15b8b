"""What a planner may ask of a case. Each control is a `Parameter` that follows from what the case has."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

from workbench.core.case import Case, Model
from workbench.core.distances import has_distances, units
from workbench.core.errors import CaseError, WorkbenchError
from workbench.core.parameter import Parameter
from workbench.core.plan import Place
from workbench.models.usage import unused
from workbench.studies.scenarios.edits import Edit, edited, forced_sites, forcing, scaling, site_tables
from workbench.studies.words import REACH

MOST_NEW_SITES = 50
SERVICE, TRANSPORT, DEMAND = "service_percent", "transport_change", "demand_change"


@dataclass(frozen=True)
class Question:
    """A case with the edits that the controls make, and those that force sites open or closed, or free them."""

    case: Case
    edits: tuple[Edit, ...] = ()
    statuses: tuple[Edit, ...] = ()

    @property
    def asked(self) -> Case:
        return _asked(self)

    @property
    def forced(self) -> dict[Place, str]:
        """The status of each site that is forced, by the case itself or by the question."""
        found = forced_sites(self.case) | {edit.place: edit.value for edit in self.statuses}
        return {place: str(status) for place, status in found.items() if status}

    @property
    def unforced(self) -> "Question":
        return Question(self.case, self.edits, tuple(forcing(place, None) for place in forced_sites(self.case)))


@lru_cache(maxsize=8)
def _asked(question: Question) -> Case:
    """Plan and What if share the object, and so the work of preparing it."""
    return edited(question.case, [*question.edits, *question.statuses])


def count_setting(spec: Model) -> str | None:
    """The setting for the number of sites. A model without one has no sites to plan."""
    return next(iter(spec.settings_for("site_count", "new_site_count")), None)


def has_candidates(case: Case) -> bool:
    """Whether sites are chosen from a table. Otherwise they are placed freely."""
    return bool(case.spec.settings_for("site_count"))


def site_table(case: Case) -> str:
    """The table of the sites that serve customers. A case whose sites are placed freely need not have it."""
    return (site_tables(case) or [table.name for table in case.spec.tables if table.holds_sites])[0]


def controls(case: Case) -> list[Parameter]:
    """The number of sites comes first. At their defaults they leave the case as it is."""
    demand = _change(DEMAND, "Demand", "Changes every customer's demand.")
    return [_count(case), *_reach(case), *_transport(case), *_service_level(case), demand]


def control_edits(case: Case, values: Mapping[str, float | None]) -> tuple[Edit, ...]:
    """The edits that the controls make at these values, given by name."""
    moved = (item.name for item in controls(case) if values.get(item.name, item.default) != item.default)
    return tuple(edit for name in moved for edit in _edits(case, name, values[name]))


def count_edits(case: Case, count: float | None) -> list[Edit]:
    """Exactly so many sites, whatever limits the case sets on their number."""
    limits = case.spec.settings_for("fewest_sites", "most_sites") if count is not None else ()
    lifted = [Edit(name, None) for name in limits if case.settings[name] is not None]
    return [Edit(str(count_setting(case.spec)), count), *lifted]


def explained(case: Case, error: WorkbenchError | str) -> str:
    """An error or a remark that calls each setting what its control is called."""
    labels = {item.name: item.label for item in controls(case)}
    if isinstance(error, CaseError) and (first := error.findings[0]).column in labels:
        error = f"{labels[first.column]}: {first.problem} {first.remedy}"
    return re.sub(r"(?<![\w.'])\w+_\w+", lambda name: labels.get(name[0], name[0]), str(error))


def _edits(case: Case, name: str, value: float | None) -> list[Edit]:
    if name == count_setting(case.spec):
        return count_edits(case, value)
    if value is None or name in case.settings:
        return [Edit(name, value)]
    if name == SERVICE:
        return [Edit(case.spec.settings_for("service_level")[0], round(value / 100, 12))]
    targets = ["customers.demand"] if name == DEMAND else [*_delivery_columns(case), *_delivery_rates(case)]
    return [scaling(case, target, 1 + value / 100) for target in targets]


def _count(case: Case) -> Parameter:
    name, table, chosen = str(count_setting(case.spec)), site_table(case), has_candidates(case)
    own = None if case.settings[name] is None else int(case.settings[name])
    return Parameter(
        name,
        default=own,
        low=0 if own == 0 else 1,
        high=len(set(case.ids(table))) if chosen else max(MOST_NEW_SITES, own or 0),
        label=f"Number of {'' if chosen else 'new '}{table}",
        help=f"Exactly so many {table} are {'open' if chosen else 'placed'}.",
        blank="The best number" * chosen,
    )


def _reach(case: Case) -> Iterator[Parameter]:
    if REACH in case.settings.keys() - unused(case).keys() and has_distances(case, site_table(case), "customers"):
        unit = units(case).get("distance_unit")
        about = "The farthest that a customer may be from a site that serves it. A customer's own limit wins."
        label, own = f"Reach ({unit})" if unit else "Reach", case.settings[REACH]
        yield Parameter(REACH, default=own, low=0.0, high=math.inf, help=about, label=label, blank="No limit")


def _transport(case: Case) -> Iterator[Parameter]:
    """The rate itself; or, where a table gives the costs, a change to them all."""
    if _delivery_columns(case):
        yield _change(TRANSPORT, "Transport rates", "Changes the cost of every delivery to a customer.")
    elif rates := _delivery_rates(case):
        about, own = next(item.help for item in case.spec.settings if item.name == rates[0]), case.settings[rates[0]]
        yield Parameter(rates[0], default=own, low=0.0, high=math.inf, help=about, label="Transport rate")


def _delivery_rates(case: Case) -> list[str]:
    """The settings that price the way to the customers in this case. Those that were given come first."""
    idle = unused(case)
    rates = [name for name in case.spec.settings_for("delivery_rate") if case.settings[name] is not None]
    return sorted((name for name in rates if name not in idle), key=case.assumed.__contains__)


def _delivery_columns(case: Case) -> list[str]:
    columns = []
    for table in (table for table in case.spec.tables if table.name in case.frames):
        delivers = table.holds_pairs and "customers" in table.columns[1].refers
        names = [*case.spec.settings_for("delivery_rate"), *["unit_cost"] * delivers]
        given = case.frames[table.name].filter(names).dropna(axis=1, how="all")
        columns += [f"{table.name}.{name}" for name in given]
    return columns


def _service_level(case: Case) -> Iterator[Parameter]:
    for name in case.spec.settings_for("service_level"):
        about, own = "The share of order cycles without a stock-out.", round(100 * case.settings[name], 8)
        yield Parameter(SERVICE, default=own, low=50.0, high=max(99.99, own), help=about, label="Service level (%)")


def _change(name: str, label: str, about: str) -> Parameter:
    return Parameter(name, default=0.0, low=-95.0, high=1000.0, help=about, label=f"{label}, change (%)")
