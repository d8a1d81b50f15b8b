"""The centre-of-gravity method of the textbooks, which is weighted k-means (Lloyd 1982).

1. Put the new sites on customers drawn at random.
2. Give each customer its nearest site, and move each new site to the demand-weighted mean of its customers.
3. Repeat step 2 until no customer changes its site.
4. Start again from step 1, and keep the cheapest of the plans.

The mean minimises squared distance, not distance, so far customers pull a site too hard.
"""

from itertools import count

import numpy as np

from workbench.core.algorithm import Algorithm
from workbench.core.kernels.random import new_stream
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.models.greenfield.layout import STANDING, Demand, Layout, assign_all, completed, layout_of
from workbench.models.greenfield.problem import Greenfield

STARTS = 20  # without a budget
MOST_ROUNDS = 300  # of one start


def centre_of_gravity(search: Search[Greenfield]) -> Steps:
    problem, demand, stream = search.problem, search.problem.demand, new_stream(search.rng)
    for start in count(1) if search.budget else range(1, STARTS + 1):
        layout = layout_of(demand, completed(demand, np.empty((0, 3)), problem.count, stream, tries=1))
        for left in reversed(range(MOST_ROUNDS)):
            before = layout.nearest.copy()
            _move_to_means(demand, layout)
            score = assign_all(demand, layout) * problem.cost_per_distance
            search.spend(1)
            ended = not left or (layout.nearest == before).all()
            if ended or search.best is None:  # the first round stands in, should the budget end before a start does
                search.offer(score, layout.sites.copy(), problem.sites_at)
                search.advance(start / STARTS)
            yield search.progress([problem.genes_of(layout.sites)], [score])
            if ended:
                break


def _move_to_means(demand: Demand, layout: Layout) -> None:
    served = layout.nearest != STANDING
    sites, weight, size = layout.nearest[served], demand.weight[served], len(layout.sites)
    sums = np.column_stack([np.bincount(sites, weight * axis, size) for axis in demand.points[served].T])
    scale = np.linalg.norm(sums, axis=1) if demand.globe else np.bincount(sites, weight, size)
    layout.sites[scale > 0] = sums[scale > 0] / scale[scale > 0, None]


CENTRE_OF_GRAVITY = Algorithm(
    "centre-of-gravity",
    centre_of_gravity,
    title="Centre of gravity",
    summary="The textbook baseline, weighted k-means. It minimises squared distance, so its plans cost more.",
)
