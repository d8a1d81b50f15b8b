"""The inventory-location model and its algorithms."""

import numpy as np

from workbench.algorithms.general import with_general
from workbench.algorithms.hs import LOW_PAR_HS
from workbench.core.case import Case, Guide
from workbench.core.parameter import Opening, Parameter, Slider
from workbench.models.inventory_location.exact import EXACT
from workbench.models.inventory_location.fronts import InventoryFronts
from workbench.models.inventory_location.generator import SIZES, generate
from workbench.models.inventory_location.hybrid.search import HYBRID
from workbench.models.inventory_location.paper import LAGRANGIAN, PAPER_EA, SEQUENTIAL
from workbench.models.inventory_location.tables import SETTINGS, TABLES, check
from workbench.models.sites.front_search import FrontModel
from workbench.models.usage import Unused

SERVICE_LEVEL = Parameter(
    "service_level", default=0.95, low=0.5, high=0.999, help="The share of order cycles without a stock-out."
)
HOLDING_FACTOR = Parameter(
    "holding_cost",
    label="Holding cost factor",
    default=1.0,
    low=0.0,
    high=3.0,
    help="Multiplies every warehouse's holding cost.",
)


def unused(case: Case) -> Unused:
    """The variance wins over the standard deviation, and safety stock takes both a spread and a lead time."""
    variance, deviation = (case.numbers("customers", name) for name in ("variance", "std_dev"))
    if not np.isnan(variance).any():
        yield "customers.std_dev", "Every customer has a variance. Change customers.variance instead."
    if not np.nan_to_num([variance, deviation]).any():
        reason = "Demand is certain, so there is no safety stock. Give customers.variance too."
        yield from dict.fromkeys(("service_level", "warehouses.lead_time"), reason).items()
    if not case.numbers("warehouses", "lead_time").any():
        reason = "Orders arrive at once, so there is no safety stock. Give warehouses.lead_time too."
        yield from dict.fromkeys(("service_level", "customers.variance", "customers.std_dev"), reason).items()


MODEL = FrontModel(
    id="inventory-location",
    title="Inventory-location",
    summary="Which warehouses to open and which one serves each customer, counting cycle stock and safety stock.",
    paper="Cabrera, Niklander, Cabrera and Johnson, Solving a distribution network design problem by means of "
    "evolutionary algorithms",
    tables=TABLES,
    settings=SETTINGS,
    check=check,
    unused=unused,
    problem=InventoryFronts,
    algorithms=with_general(HYBRID, LOW_PAR_HS, PAPER_EA, SEQUENTIAL, LAGRANGIAN, EXACT),
    generate=generate,
    sizes=SIZES,
    guide=Guide(
        question="How many warehouses, once the cost of holding stock is counted?",
        needs=("candidate sites", "stock costs, lead times and the spread of demand"),
        opening=Opening("chile-inventory", "hs", 500_000, {"par": 0.1, "hms": 500}),
        sliders=(Slider("service_level", SERVICE_LEVEL), Slider("warehouses.holding_cost", HOLDING_FACTOR)),
    ),
)
