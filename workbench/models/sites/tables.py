"""The columns, settings and table that state the rules on sites, and the check that they agree."""

import math
from collections.abc import Iterator
from dataclasses import replace

from workbench.core.case import Case
from workbench.core.distances import has_distances
from workbench.core.errors import Finding, missing_setting
from workbench.core.tables import PERIODS, STATUS, Column, Setting, Table
from workbench.models.sites.figures import SITE_CO2
from workbench.models.sites.one_off import has_one_off

EXISTING = Column(
    "existing",
    "yes: the site is open today. It forces nothing; the result gives the saving against today.",
    kind="choice",
    required=False,
    choices=("yes", "no"),
)
ONE_OFF_COSTS = tuple(
    Column(name, help, unit="money", required=False, default=0.0)
    for name, help in (
        ("opening_cost", "Paid once, if the site is not existing and opens. It needs the setting years."),
        ("closing_cost", "Paid once, if the site is existing and does not stay open. It needs the setting years."),
    )
)
MAX_DISTANCE = Column(
    "max_distance",
    "Farthest that a site serving this customer may be. Blank: the setting.",
    unit="length",
    required=False,
)
SITE_RULES = (STATUS, EXISTING, SITE_CO2, *ONE_OFF_COSTS)
UNMET_COST = Column(
    "unmet_cost",
    "Cost per unit of this customer's demand left unserved. Blank: the setting.",
    unit="money/quantity",
    required=False,
)

COUNTS = (
    Setting("sites", "Exactly so many sites are open. Blank: the solver decides.", whole=True, role="site_count"),
    Setting("min_sites", "At least so many sites are open.", whole=True, role="fewest_sites"),
    Setting("max_sites", "At most so many sites are open.", whole=True, role="most_sites"),
)
SITE_SETTINGS = (
    *COUNTS,
    Setting("max_distance", "Farthest that a customer may be from a site that serves it.", unit="length"),
)
RULE_SETTINGS = (
    *SITE_SETTINGS,
    Setting("years", "The years over which opening and closing costs are spread.", above=True),
    Setting("discount_rate", "The yearly interest on those costs, such as 0.08.", default=0.0, high=1.0),
    Setting(
        "unmet_cost", "Cost per unit of demand left unserved. Blank: all demand must be served.", unit="money/quantity"
    ),
)
UNITS = (
    Setting("currency", "What costs are counted in, such as EUR.", kind="text"),
    Setting("demand_unit", "What demand is counted in, such as pallets. Other units are converted to it.", kind="text"),
    Setting(
        "demand_period",
        "The time that the demand covers. Other periods are converted to it.",
        kind="choice",
        choices=PERIODS,
    ),
)


def customer_rules(*tables: str) -> tuple[Column, ...]:
    """The customers' columns for the rules, where sites of these tables serve them. The last tier comes first."""
    about = {
        "current_site": "The site that serves it today. It forces nothing; today's cost is worked out with it.",
        "required_site": "The only site that may serve it. Blank: any.",
    }
    sites = (Column(name, help, kind="id", required=False, refers=tables) for name, help in about.items())
    return MAX_DISTANCE, UNMET_COST, *sites


def distance_table(*places: str) -> Table:
    """The user's own distances between the rows of these tables."""
    end = Column("from", f"An id from the table {' or '.join(places)}.", kind="id", refers=places)
    return Table(
        "distances",
        "Distances to use in place of coordinates. A pair given one way holds both ways.",
        (
            end,
            replace(end, name="to"),
            Column("distance", "Distance from the one to the other.", unit="length"),
            Column("time", "Hours from the one to the other.", required=False, hours=True),
        ),
        required=False,
        key=("from", "to"),
    )


def check_sites(case: Case, table: str) -> Iterator[Finding]:
    """The rules that contradict each other, or cannot be applied. `table` holds the sites that serve customers."""
    given = {item.name: value for item in COUNTS if (value := case.settings[item.name]) is not None}
    counts = {name: int(value) for name, value in given.items() if not math.isnan(value)}
    for name, problem, remedy in _contradictions(case, table, counts):
        yield Finding(problem, remedy, "settings", None, name, str(counts[name]))
    if has_one_off(case) and case.settings["years"] is None:
        yield missing_setting("years", "Opening and closing costs are paid once, and are spread over so many years.")
    if "current_site" in (customers := case.frames["customers"]) and "existing" in (sites := case.frames[table]):
        new = set(sites["id"]) - set(sites["id"][sites["existing"].fillna("yes") == "yes"])
        for row, site in customers["current_site"][customers["current_site"].isin(new)].drop_duplicates().items():
            problem, remedy = f"The table {table} says that this site is not existing.", "Correct one of the two."
            yield Finding(problem, remedy, "customers", row, "current_site", site)
    if not has_distances(case, table, "customers"):
        problem = f"The distances from the {table} to the customers are not known."
        remedy = "Give every place coordinates, or add the table distances, or leave max_distance out."
        if case.settings["max_distance"] is not None:
            yield Finding(problem, remedy, "settings", None, "max_distance")
        elif case.frames["customers"].filter(["max_distance"]).notna().any(axis=None):
            yield Finding(problem, remedy, "customers", None, "max_distance")


def _contradictions(case: Case, table: str, counts: dict[str, int]) -> Iterator[tuple[str, str, str]]:
    """The setting, the problem and the remedy of each."""
    if not counts:
        return
    for low, high in (("min_sites", "max_sites"), ("min_sites", "sites"), ("sites", "max_sites")):
        if counts.get(low, 0) > counts.get(high, math.inf):
            yield low, f"It is more than {high}, which is {counts[high]}.", "Change one of the two, or leave it out."
            return
    ids = case.frames[table]["id"]
    forced, closed = (ids[case.forced(table, status)].nunique() for status in ("open", "closed"))
    free = ids.nunique() - closed
    for name, count in counts.items():
        if name != "max_sites" and count > free:
            problem = f"Only {free} of the {table} may open." if closed else f"The table {table} has only {free}."
            yield name, problem, f"Write {free} or less, or {'clear a status of closed' if closed else 'add sites'}."
        if name != "min_sites" and count < forced:
            problem = f"The status open is given to {forced} of the {table}."
            yield name, problem, f"Write {forced} or more, or clear a status of open."
