"""Differential evolution, in the form DE/rand/1/bin (Storn and Price 1997).

1. Start with a random population.
2. Mutation: for each member, choose three others at random, and make the vector a + weight × (b − c).
3. Crossover: the trial takes each gene from that vector with probability `crossover`, and one gene for certain.
   It takes the rest from the member.
4. Selection: the trial has the member's place in the next generation unless it is worse. Repeat from step 2.
"""

from dataclasses import replace

import numpy as np

from workbench.algorithms.memory import random_memory
from workbench.algorithms.parameters import CROSSOVER, POPULATION, USUAL_BUDGET
from workbench.core.algorithm import Algorithm
from workbench.core.parameter import Parameter
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search

PARAMETERS = (
    replace(POPULATION, default=40, low=4),
    Parameter("weight", label="Weight F", default=0.5, low=0.0, high=2.0, help="Scales the difference of two plans."),
    replace(CROSSOVER, label="Crossover CR", default=0.5, help="The chance that a trial takes a gene from the mutant."),
)


def differential_evolution(search: Search, population: int, weight: float, crossover: float) -> Steps:
    genes, rng = search.genes, search.rng
    members, scores = yield from random_memory(search, population)
    while True:
        survivors, survivor_scores = members.copy(), scores.copy()
        for row in range(population):
            others = rng.choice(population - 1, 3, replace=False)
            a, b, c = members[others + (others >= row)]
            crossed = rng.random(len(genes)) < crossover
            crossed[int(rng.random() * len(genes))] = True
            trial = np.where(crossed, a + weight * (b - c), members[row])
            score = genes.evaluate(trial)
            search.count("trial", score < scores[row])
            if score <= scores[row]:
                survivors[row], survivor_scores[row] = trial, score
            if row == population - 1:
                members, scores = survivors, survivor_scores
            yield search.progress(members, scores)


DE = Algorithm(
    "de",
    differential_evolution,
    PARAMETERS,
    title="Differential evolution",
    summary="Each plan is challenged by a trial built from the difference between two others.",
    budget=USUAL_BUDGET,
)
