"""The cost-time model and its algorithms."""

from dataclasses import replace
from functools import partial

from workbench.algorithms.dynamic_hs import DYNAMIC_HS
from workbench.algorithms.genetic.breeding import Operators
from workbench.algorithms.genetic.ea import EA
from workbench.algorithms.genetic.ga import GA
from workbench.algorithms.genetic.nsga2 import NSGA2
from workbench.algorithms.hs import HS
from workbench.core.case import Model
from workbench.core.parameter import Parameter, Slider
from workbench.models.cost_time.encoding import PAPER_OPERATORS, cut_at_factory
from workbench.models.cost_time.exact.solver import EXACT
from workbench.models.cost_time.generator import SIZES, generate
from workbench.models.cost_time.hybrid.search import HYBRID
from workbench.models.cost_time.problem import CostTime
from workbench.models.cost_time.tables import SETTINGS, TABLES, check

PAPER_GA = replace(
    GA.with_defaults(population=200, crossover=0.92, mutation=0.1),
    function=partial(GA.function, operators=PAPER_OPERATORS),
    summary="The paper's: crossover at a factory, mutation of a factory's open bit, and survival of the best.",
)


def _scale(target: str, name: str, what: str) -> Slider:
    return Slider(target, Parameter(name, default=1.0, low=0.25, high=4.0, log=True, help=f"Multiplies {what}."))


MODEL = Model(
    id="cost-time",
    title="Cost versus time",
    summary="Which factories to open, which serves each customer and which supplier feeds each, for cost and for time.",
    paper="Nobil, Kazemi and Alinejad (2012), A two objective model for location-allocation in a supply chain",
    tables=TABLES,
    settings=SETTINGS,
    check=check,
    problem=CostTime,
    algorithms=(
        HYBRID,
        HS,
        DYNAMIC_HS,
        PAPER_GA,
        EA,
        replace(NSGA2, function=partial(NSGA2.function, operators=Operators(cut=cut_at_factory))),
        EXACT,
    ),
    generate=generate,
    sizes=SIZES,
    objective="Distance from the ideal",
    objectives=("cost", "time"),
    sliders=(
        _scale("customers.demand", "demand", "every customer's demand"),
        _scale("factories.fixed_cost", "fixed_cost", "every factory's fixed cost"),
        _scale("factories.overtime_cost", "overtime_cost", "every factory's overtime premium"),
    ),
)
