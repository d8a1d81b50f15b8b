"""The network-design model and its algorithms."""

from dataclasses import replace
from functools import partial

from workbench.algorithms.general import with_general
from workbench.algorithms.hs import HS, harmony_search
from workbench.core.algorithm import Budget
from workbench.core.case import Case, Guide
from workbench.core.parameter import Opening, Parameter, Slider
from workbench.models.network_design.arrays import lane_tables
from workbench.models.network_design.checks import check, direct_lanes, review
from workbench.models.network_design.fronts import NetworkFronts
from workbench.models.network_design.generator import SIZES, generate
from workbench.models.network_design.hybrid.search import HYBRID
from workbench.models.network_design.linear.exact import EXACT
from workbench.models.network_design.sequels import SEQUELS
from workbench.models.network_design.tables import SETTINGS, TABLES
from workbench.models.sites.front_search import FrontModel
from workbench.models.usage import Unused, overridden

# Rahimi et al. fill the memory with the best of five times `hms` random harmonies, and cost each harmony by an exact
# transshipment solve. At the default bandwidth, a pitch adjustment is one level.
PAPER_HS = replace(
    HS.with_defaults(par=0.1),
    function=partial(harmony_search, sample=5),
    summary="The paper's algorithm: a level for each site, and an exact transshipment solve for each harmony.",
    budget=Budget(evaluations=10_000),
)


DEMAND = Parameter("demand", label="Demand ×", default=1.0, low=0.25, high=2.0, help="Scales every demand.")
FIXED_COST = Parameter(
    "fixed_cost",
    label="Warehouse fixed cost ×",
    default=1.0,
    low=0.1,
    high=10.0,
    log=True,
    help="Scales the fixed cost of every warehouse, at every level.",
)


def unused(case: Case) -> Unused:
    """The rates of lanes that the network lacks, and weights and sizes that the demand does not refer to."""
    kinds = {name for name, _, _ in lane_tables(case)}
    if "inbound" not in kinds:
        yield (
            "inbound_rate",
            "No goods go from plants to warehouses. Change the cost of the lanes to customers instead.",
        )
    if "outbound" not in kinds:
        yield "capacity", "It is the capacity of warehouses, and there are none. Change plants.capacity instead."
        if "direct" in case.frames or case.settings["direct_rate"] is not None:
            instead = "direct.unit_cost" if "direct" in case.frames else "direct_rate"
            yield "outbound_rate", f"The plants serve the customers directly. Change {instead} instead."
    yield from overridden(case, "capacity", "warehouses", "capacity")
    for column, number in (("product", "size"), ("period", "weight")):
        if column not in case.frames.get("demand", ()) or case.frames["demand"][column].isna().all():
            yield f"{column}s.{number}", f"The demand names no {column}. Change the demand instead."


class NetworkModel(FrontModel):
    reshape = staticmethod(direct_lanes)
    sequels = SEQUELS


MODEL = NetworkModel(
    id="network-design",
    title="Network design",
    summary="Which plants and warehouses to open, at which capacity level, and how goods flow.",
    paper="Rahimi, Hemmati, Bakhshayeshi Baygi, Mirpourian and Jaafari, A heuristic procedure for designing a "
    "distribution network in a supply chain system using harmony search meta-heuristic and linear programming",
    tables=TABLES,
    settings=SETTINGS,
    check=check,
    review=review,
    unused=unused,
    problem=NetworkFronts,
    algorithms=with_general(HYBRID, PAPER_HS, EXACT),
    generate=generate,
    sizes=SIZES,
    guide=Guide(
        question="Which plants and warehouses should we open, keep or close?",
        needs=("candidate sites",),
        opening=Opening("poland-network", "hs", 7_000, {"par": 0.4}),
        sliders=(Slider("customers.demand", DEMAND), Slider("warehouses.fixed_cost", FIXED_COST)),
    ),
)
