"""The greenfield model: its tables and settings, its random cases, and its algorithms."""

from collections.abc import Iterator

import numpy as np

from workbench.algorithms.general import with_general
from workbench.core import limits
from workbench.core.case import Case, Generated, Guide, Model
from workbench.core.distances import missing_coordinates
from workbench.core.errors import Finding
from workbench.core.parameter import Opening, Parameter, Slider
from workbench.core.protocols import Sequel
from workbench.core.tables import DEMAND, DISTANCE_SETTINGS, ID, PLACE, Column, Setting, Table, numbered
from workbench.models.greenfield.centre_of_gravity import CENTRE_OF_GRAVITY
from workbench.models.greenfield.exact import EXACT
from workbench.models.greenfield.hybrid import HYBRID
from workbench.models.greenfield.problem import ONE_SITE, Greenfield
from workbench.models.greenfield.towns import network_design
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
SIZES = (
    Parameter("customers", default=80, low=1, high=limits.PLACES, help="Customers to serve."),
    Parameter("warehouses", default=2, low=0, high=limits.SITES, help="Sites that stand already."),
    Parameter("new_sites", default=4, low=1, high=limits.SITES, help="Sites to place."),
)
NEW_SITES = Parameter("new_sites", default=1, low=1, high=20, help="How many sites to place.")


def has_standing(case: Case) -> bool:
    return "warehouses" in case.frames and not case.forced("warehouses", "closed").all()


def check(case: Case) -> Iterator[Finding]:
    yield from missing_coordinates(case, tuple(case.frames))
    if case.settings["new_sites"] == 0 and not has_standing(case):
        yield Finding("No site stands, so one must be placed.", "Write 1 or more.", "settings", None, "new_sites", "0")


def generate(rng: np.random.Generator, customers: int, warehouses: int, new_sites: int) -> Generated:
    """On a square of side 100. Most customers lie in clusters, as towns do."""
    clusters = rng.uniform(10, 90, (1 + int(np.sqrt(customers)), 2))
    clustered = rng.normal(clusters[rng.integers(len(clusters), size=customers)], 5)
    places = np.where(rng.random((customers, 1)) < 0.7, clustered, rng.uniform(0, 100, (customers, 2)))
    x, y = places.clip(0, 100).round(2).T
    tables = {"customers": numbered("C", x=x, y=y, demand=np.ceil(rng.lognormal(3, 0.8, customers)))}
    if warehouses:
        x, y = rng.uniform(10, 90, (2, warehouses)).round(1)
        tables["warehouses"] = numbered("W", x=x, y=y)
    return tables, {"new_sites": new_sites}


class GreenfieldModel(Model):
    sequels = (Sequel("network-design", "Choose among nearby towns", network_design),)


MODEL = GreenfieldModel(
    id="greenfield",
    title="Greenfield",
    summary="Where new warehouses should go when there are customers but no candidate sites: the centre of gravity.",
    paper="Cooper (1963), Location-allocation problems",
    tables=TABLES,
    settings=SETTINGS,
    check=check,
    problem=Greenfield,
    algorithms=with_general(HYBRID, CENTRE_OF_GRAVITY, EXACT),
    generate=generate,
    sizes=SIZES,
    guide=Guide(
        question="Where should new warehouses go, anywhere on the map?",
        opening=Opening("france-greenfield", "hs", evaluations=100_000),
        sliders=(Slider("new_sites", NEW_SITES),),
    ),
)
