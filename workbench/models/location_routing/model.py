"""The location-routing model."""

from workbench.algorithms.general import with_general
from workbench.algorithms.hs import LOW_PAR_HS
from workbench.core.case import Guide
from workbench.core.parameter import Opening
from workbench.models.location_routing import generator, tables
from workbench.models.location_routing.exact.solver import EXACT
from workbench.models.location_routing.fronts import RoutingFronts
from workbench.models.location_routing.hybrid.search import HYBRID
from workbench.models.location_routing.paper import PAPER, STANDARD_HS
from workbench.models.sites.front_search import FrontModel

MODEL = FrontModel(
    id="location-routing",
    title="Location-routing",
    summary="Which depots to open, and which vehicle routes to drive from them.",
    paper="Misni and Lee, Harmony search algorithm for location-routing problem in supply chain network design",
    tables=tables.TABLES,
    settings=tables.SETTINGS,
    check=tables.check,
    review=tables.review,
    unused=tables.unused,
    problem=RoutingFronts,
    algorithms=with_general(HYBRID, LOW_PAR_HS, STANDARD_HS, PAPER, EXACT),
    generate=generator.generate,
    sizes=generator.SIZES,
    guide=Guide(
        question="Which depots should we use, and which routes should the vehicles drive?",
        needs=("candidate sites", "vehicles' capacities"),
        opening=Opening("malaysia-routes", "standard-hs", 100_000, {"hms": 200}),
    ),
)
