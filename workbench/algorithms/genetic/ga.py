"""The genetic algorithm of Nobil et al. (2012).

1. Start with a random population.
2. Choose pairs of parents and cross them. Choose single parents, and mutate one gene of a copy of each.
3. Merge parents, children and mutants, and keep the best. Repeat from step 2.

The paper chooses at random, cuts at one point, and leaves children unmutated. Those are the defaults; `selection`,
`crossover_type` and `gene_mutation` give the textbook's other ways (Goldberg 1989).
"""

import numpy as np

from workbench.algorithms.genetic.breeding import (
    Generation,
    Operators,
    breed,
    generations,
    merged,
    mirrored,
    two_point,
    uniform,
)
from workbench.algorithms.genetic.selection import SELECTIONS
from workbench.algorithms.memory import best_rows, random_memory
from workbench.algorithms.parameters import CROSSOVER, MUTATION, POPULATION
from workbench.core.algorithm import Algorithm
from workbench.core.parameter import Parameter
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search

SELECTION = Parameter.among(
    "selection",
    tuple(SELECTIONS),
    help="How a parent is chosen: at random, as the better of two, by its lead over the worst, or by its rank.",
)
CROSSOVER_TYPE = Parameter.among(
    "crossover_type",
    ("one-point", "two-point", "uniform", "blend"),
    help="How a child's genes come from its parents: by one cut, by two, each from either, or each near both.",
)
GENE_MUTATION = Parameter(
    "gene_mutation", default=0.0, low=0.0, high=1.0, help="The chance that each gene of a child is redrawn."
)


def genetic_algorithm(
    search: Search,
    population: int,
    crossover: float,
    mutation: float,
    gene_mutation: float,
    selection: str,
    crossover_type: str,
    operators: Operators | None = None,
) -> Steps:
    """`operators` are a model's own one-point crossover and mutation."""
    rng, select, operators = search.rng, SELECTIONS[selection], operators or Operators()
    cut = {"two-point": two_point, "uniform": uniform}.get(crossover_type, operators.cut)
    operators = Operators(cut, operators.mutate, crossover_type == "blend", gene_mutation)
    children, mutants = round(crossover * population), int(np.ceil(mutation * population - 1e-9))
    parents, scores = yield from random_memory(search, population)
    if children + mutants == 0:
        return
    for _ in generations(search):
        couples = mirrored(select(rng, scores, (population, 2)), children)
        mutated = select(rng, scores, mutants)
        births = yield from breed(search, operators, parents, scores, couples, mutated)
        everyone, all_scores = merged(parents, scores, births)
        survivors = best_rows(all_scores, population)
        step = Generation(parents, scores, tuple(births), survivors)
        parents, scores = everyone[survivors], all_scores[survivors]
        yield search.progress(parents, scores, step)


GA = Algorithm(
    "ga",
    genetic_algorithm,
    (POPULATION, CROSSOVER, MUTATION, GENE_MUTATION, SELECTION, CROSSOVER_TYPE),
    title="Genetic algorithm",
    summary="Parents have children and mutants, and the best of them all survive.",
)
