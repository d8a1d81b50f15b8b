"""The cost-time model and its algorithms."""

import numpy as np

from workbench.algorithms.general import with_general
from workbench.algorithms.hs import LOW_PAR_HS, MOHS
from workbench.core.case import Case, Guide, Model
from workbench.core.parameter import Opening, Slider
from workbench.models.cost_time.exact import EXACT
from workbench.models.cost_time.generator import SIZES, generate
from workbench.models.cost_time.hybrid.search import HYBRID
from workbench.models.cost_time.paper import FACTORY_NSGA2, PAPER_GA
from workbench.models.cost_time.problem import CostTime
from workbench.models.cost_time.tables import SETTINGS, TABLES, check
from workbench.models.usage import Unused


def unused(case: Case) -> Unused:
    if np.isinf(case.numbers("factories", "capacity")).all():
        yield "factories.overtime_cost", "No factory has a capacity to exceed. Give factories.capacity too."


MODEL = Model(
    id="cost-time",
    title="Cost versus time",
    summary="Which factories to open, which serves each customer and which supplier feeds each, for cost and for time.",
    paper="Nobil, Kazemi and Alinejad (2012), A two objective model for location-allocation in a supply chain",
    tables=TABLES,
    settings=SETTINGS,
    check=check,
    unused=unused,
    problem=CostTime,
    algorithms=with_general(HYBRID, LOW_PAR_HS, PAPER_GA, FACTORY_NSGA2, MOHS.with_defaults(par=0.02), EXACT),
    generate=generate,
    sizes=SIZES,
    objective="Distance from the ideal",
    objectives=("cost", "time"),
    guide=Guide(
        question="Which factories balance cost against delivery time?",
        needs=("candidate sites", "suppliers and their costs", "production times"),
        opening=Opening("iran-factories", "hs", 200_000, {"par": 0.1, "hms": 100}),
        sliders=(
            Slider.scaling("customers.demand", "demand", "every customer's demand"),
            Slider.scaling("factories.fixed_cost", "fixed_cost", "every factory's fixed cost"),
            Slider.scaling("factories.overtime_cost", "overtime_cost", "every factory's overtime premium"),
        ),
    ),
)
