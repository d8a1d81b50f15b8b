"""Differential evolution and particle swarm optimisation, whose members move by the differences between them.

Each function gives its source and its steps.
"""

from dataclasses import replace

import numpy as np

from workbench.algorithms.memory import random_memory
from workbench.algorithms.parameters import CROSSOVER, POPULATION, USUAL_BUDGET
from workbench.core.algorithm import Algorithm
from workbench.core.parameter import Parameter
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search

DE_PARAMETERS = (
    replace(POPULATION, default=40, low=4),
    Parameter("weight", label="Weight F", default=0.5, low=0.0, high=2.0, help="Scales the difference of two plans."),
    replace(CROSSOVER, label="Crossover CR", default=0.5, help="The chance that a trial takes a gene from the mutant."),
)


def differential_evolution(search: Search, population: int, weight: float, crossover: float) -> Steps:
    """Differential evolution, in the form DE/rand/1/bin (Storn and Price 1997).

    1. Start with a random population.
    2. Mutation: for each member, choose three others at random, and make the vector a + weight × (b − c).
    3. Crossover: the trial takes each gene from that vector with probability `crossover`, and one gene for certain.
       It takes the rest from the member.
    4. Selection: the trial has the member's place in the next generation unless it is worse. Repeat from step 2.
    """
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
    DE_PARAMETERS,
    title="Differential evolution",
    summary="Each plan is challenged by a trial built from the difference between two others.",
    budget=USUAL_BUDGET,
)


PSO_PARAMETERS = (
    replace(POPULATION, default=40, help="Particles in the swarm."),
    Parameter("inertia", default=0.73, low=0.0, high=1.2, help="The share of its velocity that a particle keeps."),
    Parameter("cognitive", default=1.5, low=0.0, high=4.0, help="The pull towards the particle's own best plan."),
    Parameter("social", default=1.5, low=0.0, high=4.0, help="The pull towards the swarm's best plan."),
    Parameter(
        "max_velocity",
        default=0.5,
        low=0.0,
        high=1.0,
        above=True,
        log=True,
        help="The longest move, as a fraction of a gene's range.",
    ),
)


def particle_swarm(
    search: Search, population: int, inertia: float, cognitive: float, social: float, max_velocity: float
) -> Steps:
    """Particle swarm optimisation (Kennedy and Eberhart 1995), with an inertia weight (Shi and Eberhart 1998).

    1. Place the particles at random, at rest.
    2. For each particle in turn, with r1 and r2 drawn from 0 to 1 for each gene:
       velocity = inertia × velocity + cognitive × r1 × (its best − position) + social × r2 × (swarm's best − position).
    3. Limit the velocity, so that the move is no longer than `max_velocity` and ends within the bounds. Move.
    4. Cost the position, and update the particle's best and the swarm's. Repeat from step 2.

    Positions stay unrounded, so that small moves of a whole-number gene add up. The bests are repaired plans.
    """
    genes, rng = search.genes, search.rng
    limit = max_velocity * (genes.upper - genes.lower)
    positions, scores = yield from random_memory(search, population)
    velocities, bests, best_scores, leader = np.zeros_like(positions), positions.copy(), scores.copy(), 0
    while True:
        shown = positions.copy(), scores.copy()
        r1, r2 = rng.random((2, *positions.shape))
        velocities = inertia * velocities + cognitive * r1 * (bests - positions)
        least, most = np.maximum(-limit, genes.lower - positions), np.minimum(limit, genes.upper - positions)
        for row, (position, velocity, pull) in enumerate(zip(positions, velocities, social * r2, strict=True)):
            yield search.progress(*shown)
            velocity += pull * (bests[leader] - position)  # the leader may have changed since the last particle
            velocity[:] = np.minimum(np.maximum(velocity, least[row]), most[row])
            position += velocity
            plan = position.copy()
            scores[row] = genes.evaluate(plan)
            if scores[row] < best_scores[row]:
                bests[row], best_scores[row] = plan, scores[row]
                leader = int(best_scores.argmin())


PSO = Algorithm(
    "pso",
    particle_swarm,
    PSO_PARAMETERS,
    title="Particle swarm",
    summary="Each particle flies on, drawn towards its own best plan and the best of the swarm.",
    budget=USUAL_BUDGET,
)
