"""The tables and settings of a case."""

from collections.abc import Iterator

from workbench.core import limits
from workbench.core.case import Case
from workbench.core.distances import missing_coordinates
from workbench.core.errors import Finding
from workbench.core.tables import DEMAND, DISTANCE_SETTINGS, ID, PLACE, Column, Setting, Table
from workbench.models.sites.tables import UNITS

STANDING = Column(
    "status",
    "closed: the site serves nobody. Blank or open: it serves the customers that are nearest to it.",
    kind="choice",
    required=False,
    choices=("open", "closed"),
)
TABLES = (
    Table("warehouses", "The sites that stand already.", (ID, *PLACE, STANDING), required=False),
    Table("customers", "Each is served by its nearest site.", (ID, *PLACE, DEMAND)),
)
ONE_SITE = "new_sites is not given, so one site is placed."
SETTINGS = (
    Setting(
        "new_sites",
        "How many sites to place.",
        default=1.0,
        high=limits.SITES,
        whole=True,
        if_absent=ONE_SITE,
        role="new_site_count",
    ),
    Setting(
        "outbound_rate",
        "Cost per unit shipped and unit of distance.",
        unit="money/quantity/length",
        default=1.0,
        role="delivery_rate",
    ),
    Setting(
        "coverage_distance", "Results give the share of demand that is served from within this distance.", unit="length"
    ),
    *DISTANCE_SETTINGS,
    *UNITS,
)


def has_standing(case: Case) -> bool:
    return "warehouses" in case.frames and not case.forced("warehouses", "closed").all()


def check(case: Case) -> Iterator[Finding]:
    yield from missing_coordinates(case, tuple(case.frames))
    if case.settings["new_sites"] == 0 and not has_standing(case):
        yield Finding("No site stands, so one must be placed.", "Write 1 or more.", "settings", None, "new_sites", "0")
