"""What a planner may ask of a case. Each control follows from what the case has, and makes edits of it."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from workbench.core.case import Case, Model
from workbench.core.distances import has_distances, units
from workbench.core.errors import InputError, amount
from workbench.studies.scenarios.edits import edited

MOST_NEW_SITES = 50


@dataclass(frozen=True)
class Control:
    """A number of the planner's. At its `default` it leaves the case as it is."""

    name: str
    label: str
    help: str
    default: float | None
    edits: Callable[[float | None], list[str]]
    low: float = 0.0
    high: float = math.inf
    step: float = 1.0
    blank: str = ""  # what it means to give no number, where that is allowed
    whole: bool = False

    def check(self, text: str) -> float | None:
        if self.blank and not text:
            return None
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not (math.isfinite(value) and self.low <= value <= self.high) or (self.whole and value % 1):
            upper = f"to {amount(self.high)}" if math.isfinite(self.high) else "up"
            raise InputError(f"{self.name} must be a number from {amount(self.low)} {upper}, not '{text}'.")
        return value


@dataclass(frozen=True)
class Question:
    """A case with the edits that the controls make, and those that force sites open or closed."""

    case: Case
    edits: tuple[str, ...] = ()
    forced: tuple[str, ...] = ()

    @property
    def asked(self) -> Case:
        return edited(self.case, [*self.edits, *self.forced])

    @property
    def unforced(self) -> "Question":
        return Question(self.case, self.edits)


def count_setting(spec: Model) -> str | None:
    """The setting for the number of sites. A model without one has no sites to plan."""
    return next(iter(spec.settings_for("site_count", "new_site_count")), None)


def has_candidates(case: Case) -> bool:
    """Whether sites are chosen from a table. Otherwise they are placed freely."""
    return bool(case.spec.settings_for("site_count"))


def site_table(case: Case) -> str:
    """The table of the sites that serve customers. A case whose sites are placed freely need not have it."""
    tables = [table.name for table in case.spec.tables if table.holds_sites]
    return ([name for name in tables if name in case.frames] or tables)[-1]


def count_edits(case: Case, count: float | None) -> list[str]:
    """Exactly so many sites, whatever limits the case sets on their number."""
    limits = case.spec.settings_for("fewest_sites", "most_sites")
    lifted = [f"{name}=" for name in limits if count is not None and case.settings.get(name) is not None]
    return [f"{count_setting(case.spec)}={_text(count)}", *lifted]


def controls(case: Case) -> list[Control]:
    return [_count(case), *_reach(case), *_transport(case), *_service_level(case), _demand()]


def control_edits(case: Case, values: Mapping[str, float | None]) -> tuple[str, ...]:
    """The edits that the controls make at these values, given by name."""
    moved = (item for item in controls(case) if values.get(item.name, item.default) != item.default)
    return tuple(edit for item in moved for edit in item.edits(values[item.name]))


def _count(case: Case) -> Control:
    name, table = str(count_setting(case.spec)), site_table(case)
    own, chosen = case.settings[name], has_candidates(case)
    most = len(set(case.ids(table))) if chosen else max(MOST_NEW_SITES, own)
    return Control(
        name,
        f"Number of {'' if chosen else 'new '}{table}",
        f"Exactly so many {table} are {'open' if chosen else 'placed'}.",
        own,
        lambda count: count_edits(case, count),
        low=min(1, own if own is not None else 1),
        high=most,
        blank="The best number" * chosen,
        whole=True,
    )


def _reach(case: Case) -> Iterator[Control]:
    if "max_distance" in case.settings and has_distances(case, site_table(case), "customers"):
        unit = units(case).get("distance_unit")
        about = "The farthest that a customer may be from a site that serves it. A customer's own limit wins."
        label, own = f"Reach ({unit})" if unit else "Reach", case.settings["max_distance"]
        yield Control("max_distance", label, about, own, _setting("max_distance"), step=10.0, blank="No limit")


def _transport(case: Case) -> Iterator[Control]:
    """The rate itself; or, where a table gives the costs, a change to them all."""
    rates = [name for name in case.spec.settings_for("delivery_rate") if case.settings[name] is not None]
    rates.sort(key=case.assumed.__contains__)
    columns = []
    for table in (table for table in case.spec.tables if table.name in case.frames):
        delivers = table.holds_pairs and "customers" in table.columns[1].refers
        given = case.frames[table.name].dropna(axis=1, how="all")
        columns += [f"{table.name}.{name}" for name in ("distance_cost", *["unit_cost"] * delivers) if name in given]
    if columns:
        about = "Changes the cost of every delivery to a customer."
        yield _change("transport_change", "Transport rates", about, [*columns, *rates])
    elif rates:
        own = case.settings[rates[0]]
        about = next(item.help for item in case.spec.settings if item.name == rates[0])
        step = 10.0 ** (math.floor(math.log10(own or 1)) - 1)
        yield Control(rates[0], "Transport rate", about, own, _setting(rates[0]), step=step)


def _service_level(case: Case) -> Iterator[Control]:
    name = next(iter(case.spec.settings_for("service_level")), "")
    if (own := case.settings.get(name)) is not None:
        about, own = "The share of order cycles without a stock-out.", round(100 * own, 8)
        edits = _setting(name, 0.01)
        yield Control("service_percent", "Service level (%)", about, own, edits, 50.0, max(99.99, own), 0.5)


def _demand() -> Control:
    return _change("demand_change", "Demand", "Changes every customer's demand.", ["customers.demand"])


def _change(name: str, label: str, about: str, targets: list[str]) -> Control:
    def edits(change: float | None) -> list[str]:
        return [f"{target} {change:+.10g}%" for target in targets]

    return Control(name, f"{label}, change (%)", about, 0.0, edits, -95.0, 1000.0, 5.0)


def _setting(name: str, factor: float = 1.0) -> Callable[[float | None], list[str]]:
    return lambda value: [f"{name}={_text(value and value * factor)}"]


def _text(value: float | None) -> str:
    return "" if value is None else f"{value:.10g}"
