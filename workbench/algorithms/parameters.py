"""Parameters that several algorithms share. An algorithm or a model gives them its own defaults."""

from dataclasses import replace

from workbench.core.algorithm import Budget
from workbench.core.parameter import Parameter

USUAL_BUDGET = Budget(evaluations=50_000)

HMCR = Parameter(
    "hmcr",
    label="HMCR",
    default=0.95,
    low=0.0,
    high=1.0,
    help="Harmony memory considering rate: the chance that a gene is recalled from memory, not drawn at random.",
)
PAR = Parameter(
    "par",
    label="PAR",
    default=0.3,
    low=0.0,
    high=1.0,
    help="Pitch adjusting rate: the chance that a recalled gene is moved a little.",
)
RISING_PAR = (
    replace(PAR, default=0.01, label="PAR at the start", help="The chance to adjust what is recalled, at the start."),
    replace(PAR, name="par_end", default=0.99, label="PAR at the end", help="The value that PAR rises to."),
)
HMS = Parameter(
    "hms", label="HMS", default=30, low=1, high=5000, log=True, help="Harmony memory size: how many plans are kept."
)
BANDWIDTH = Parameter(
    "bandwidth",
    default=0.05,
    low=0.0,
    high=1.0,
    above=True,
    log=True,
    help="The longest pitch adjustment, as a fraction of a gene's range; a whole-number gene moves by at least 1.",
)
POPULATION = Parameter(
    "population", label="Population size", default=100, low=2, high=5000, log=True, help="Plans in each generation."
)
CROSSOVER = Parameter(
    "crossover", default=0.9, low=0.0, high=1.0, help="Children made by crossover, as a share of the population."
)
MUTATION = Parameter(
    "mutation", default=0.1, low=0.0, high=1.0, help="Mutants made in each generation, as a share of the population."
)
