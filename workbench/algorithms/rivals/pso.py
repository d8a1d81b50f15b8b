"""Particle swarm optimisation (Kennedy and Eberhart 1995), with an inertia weight (Shi and Eberhart 1998).

1. Place the particles at random, at rest.
2. For each particle in turn, with r1 and r2 drawn from 0 to 1 for each gene:
   velocity = inertia × velocity + cognitive × r1 × (its best − position) + social × r2 × (swarm's best − position).
3. Limit the velocity, so that the move is no longer than `max_velocity` and ends within the bounds. Move.
4. Cost the position, and update the particle's best and the swarm's. Repeat from step 2.

Positions stay unrounded, so that small moves of a whole-number gene add up. The bests are repaired plans.
"""

from dataclasses import replace

import numpy as np

from workbench.algorithms.memory import random_memory
from workbench.algorithms.parameters import POPULATION, USUAL_BUDGET
from workbench.core.algorithm import Algorithm
from workbench.core.parameter import Parameter
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search

PARAMETERS = (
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
    PARAMETERS,
    title="Particle swarm",
    summary="Each particle flies on, drawn towards its own best plan and the best of the swarm.",
    budget=USUAL_BUDGET,
)
