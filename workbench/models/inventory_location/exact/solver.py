"""Prove the optimum: a plan from `hybrid`, a Lagrangian bound, and then branch and bound on what they leave."""

import numpy as np

from workbench.algorithms.exact.base import exact, head_start
from workbench.algorithms.exact.external import follow
from workbench.core.arrays import Flags, Ints, fits
from workbench.core.errors import NoPlanError
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.models.inventory_location.costs import Costs, ceiling
from workbench.models.inventory_location.exact.conic import Formulation, solve_conic
from workbench.models.inventory_location.hybrid.search import HYBRID
from workbench.models.inventory_location.paper.relaxation import Relaxation, is_proved
from workbench.schema.findings import InputError, amount

HEAD_START = 40_000
RELAXING_STEPS = 1500
MOST_LANES = 250_000


def branch_and_bound(search: Search) -> Steps:
    costs: Costs = search.problem.costs
    if (lanes := int(np.isfinite(costs.lane).sum())) > MOST_LANES:
        raise InputError(
            f"exact takes up to {amount(MOST_LANES)} lanes, and this case has {amount(lanes)}. "
            "Use hybrid or lagrangian, which give a bound too."
        )
    search.prove(costs.sunk + costs.lane.min(axis=1).sum())
    yield from head_start(search, HYBRID, HEAD_START)
    relaxation = Relaxation(search)
    while not relaxation.steps or not (
        relaxation.converged or relaxation.steps > RELAXING_STEPS or search.fraction > 0.6
    ):
        relaxation.step()
        yield search.progress()
    if is_proved(search):
        return
    scale = (search.score if search.best is not None else ceiling(costs)) / 1e5
    formulation = Formulation(
        lane=np.where(_worthwhile(search, relaxation), costs.lane, np.inf) / scale,
        demand=costs.demand,
        variance=costs.variance,
        capacity=costs.capacity,
        fixed=costs.fixed / scale,
        cycle=costs.cycle / scale,
        safety=costs.safety / scale,
        rewards=relaxation.rewards / scale,
        floors=relaxation.floors / scale,
        start=search.best,
    )
    for news in follow(search, solve_conic, formulation):
        if news is not None:
            if news.infeasible and search.best is None:
                raise NoPlanError("SCIP has shown that the demands cannot be fitted into the capacities.", proved=True)
            if news.sites is not None:
                _offer(search, news.sites)
            search.prove(costs.sunk + news.bound * scale)
        yield search.progress()


def _worthwhile(search: Search, relaxation: Relaxation) -> Flags:
    """The lanes that the relaxation does not rule out of every plan as good as the best known.

    Opening a site, or giving it a customer whose lane costs more than the reward, raises the bound by that much.
    """
    costs: Costs = search.problem.costs
    floors, capacity = relaxation.floors, costs.capacity
    # Any price on total capacity gives a bound, and the best is one at which some site breaks even.
    prices = np.append(np.maximum(floors / capacity, 0.0)[costs.usable], 0.0)
    net = np.where(costs.usable, floors - prices[:, None] * capacity, 0.0)
    bounds = relaxation.base + prices * costs.demand.sum() + np.minimum(net, 0.0).sum(axis=1)
    if_open = (bounds[:, None] + np.maximum(net, 0.0)).max(axis=0)
    keep = if_open + np.maximum(costs.lane - relaxation.rewards[:, None], 0.0) <= search.score * (1 + 1e-7)
    if search.best is not None:
        keep[np.arange(len(keep)), search.best] = True
    return keep


def _offer(search: Search, sites: Ints) -> None:
    given = search.problem.given
    if fits(given.policies(sites).demand, given.capacity).all():
        search.offer(given.evaluate(sites).objective, sites)


EXACT = exact(branch_and_bound, "A conic program in SCIP, cut down by a Lagrangian bound. It proves the optimum.")
