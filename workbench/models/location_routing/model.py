"""The location-routing model."""

from workbench.algorithms.general import with_general
from workbench.algorithms.hs import LOW_PAR_HS
from workbench.core.case import Case, Guide
from workbench.core.parameter import Opening
from workbench.models.location_routing import generator, tables
from workbench.models.location_routing.exact.solver import EXACT
from workbench.models.location_routing.fronts import RoutingFronts
from workbench.models.location_routing.hybrid.search import HYBRID
from workbench.models.location_routing.paper import PAPER, STANDARD_HS
from workbench.models.sites.front_search import FrontModel
from workbench.models.usage import Unused, overridden


def unused(case: Case) -> Unused:
    """Settings that a table overrides, and all that concerns time where no time limits a route or costs anything."""
    for column, setting in tables.VEHICLE_SETTINGS.items():
        yield from overridden(case, setting.name, "vehicles", column)
    if "distances" in case.frames:
        yield "rounding", "The table distances gives the distances. Change distances.distance instead."
    if tables.has_times(case):
        yield "speed", "The table distances gives the times. Change distances.time instead."
    if not tables.is_timed(case):
        names = (
            "speed",
            "service_time",
            "loading_time",
            "depots.loading_time",
            "customers.service_time",
            "customers.earliest",
            "depots.earliest",
            "distances.time",
        )
        reason = "Time neither limits a route nor costs anything. Give max_route_time or time_cost too."
        yield from dict.fromkeys(names, reason).items()


MODEL = FrontModel(
    id="location-routing",
    title="Location-routing",
    summary="Which depots to open, and which vehicle routes to drive from them.",
    paper="Misni and Lee, Harmony search algorithm for location-routing problem in supply chain network design",
    tables=tables.TABLES,
    settings=tables.SETTINGS,
    check=tables.check,
    review=tables.review,
    unused=unused,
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
