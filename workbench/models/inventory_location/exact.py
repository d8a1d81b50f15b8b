"""Branch and bound on a conic program, after Lagrangian variable fixing.

1. Run `hybrid` briefly, for a plan and so an upper bound.
2. Run the Lagrangian relaxation, for a lower bound. Stop if the two bounds meet.
3. Drop each lane whose use would lift the lower bound above the upper one.
4. Give the remaining lanes to SCIP (conic.py), and pass on its plans and bounds.
"""

from contextlib import suppress

import numpy as np

from workbench.algorithms.exact.base import exact, head_start
from workbench.algorithms.exact.external import follow
from workbench.algorithms.exact.milp import Claims
from workbench.core.arrays import Flags, Ints
from workbench.core.errors import InputError, NoPlanError, PlanError, amount
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.models.inventory_location.conic import Formulation, solve_conic
from workbench.models.inventory_location.costs import ceiling, used_sites
from workbench.models.inventory_location.hybrid.search import HYBRID
from workbench.models.inventory_location.lagrangian import Relaxation, is_proved
from workbench.models.inventory_location.problem import InventoryLocation

HEAD_START = 40_000
RELAXING_STEPS = 1500
FEW_LANES, MOST_LANES = 1_000, 250_000


def branch_and_bound(search: Search[InventoryLocation]) -> Steps:
    costs = search.problem.costs
    if (lanes := int(np.isfinite(costs.lane).sum())) > MOST_LANES:
        raise InputError(
            f"exact takes up to {amount(MOST_LANES)} lanes, and this case has {amount(lanes)}. "
            "Use hybrid or lagrangian, which give a bound too."
        )
    search.prove(costs.sunk + costs.fixed.sum(where=costs.fixed < 0) + costs.lane.min(axis=1).sum())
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
    site_bounds = relaxation.site_bounds.copy()
    site_bounds[costs.limits.free] -= relaxation.charge
    formulation = Formulation(
        lane=np.where(_lanes_to_keep(search, relaxation), costs.lane, np.inf) / scale,
        demand=costs.demand,
        variance=costs.variance,
        capacity=costs.capacity,
        fixed=costs.fixed / scale,
        cycle=costs.cycle / scale,
        safety=costs.safety / scale,
        multipliers=relaxation.multipliers / scale,
        site_bounds=site_bounds / scale,
        limits=(costs.limits.free, costs.limits.fewest, costs.limits.most),
        opened=None if search.best is None else used_sites(costs, search.best),
        start=search.best,
    )
    claims = Claims(search)
    for update in follow(search, solve_conic, formulation, imports=["pyscipopt"]):
        if update is not None:
            if update.infeasible and search.best is None:
                reason = "SCIP has shown that the demands cannot be fitted into the capacities."
                raise NoPlanError(reason + search.problem.rules.remedy, proved=True)
            if update.values is not None:
                _offer(search, update.values)
            claims.add(costs.sunk + update.bound * scale)
        yield search.progress()


def _lanes_to_keep(search: Search[InventoryLocation], relaxation: Relaxation) -> Flags:
    """The lanes that may be part of a plan as good as the best known.

    Forcing a site open raises the Lagrangian bound. So does forcing a lane that costs more than its customer's
    multiplier, by the difference. A lane is dropped if the two together lift the bound above the best plan's cost.
    """
    costs = search.problem.costs
    site_bounds, capacity = relaxation.site_bounds, costs.capacity
    # Any price on total capacity gives a bound, and the best is one at which some site breaks even.
    prices = np.append(np.maximum(site_bounds / capacity, 0.0)[costs.usable], 0.0)
    net = np.where(costs.usable, site_bounds - prices[:, None] * capacity, 0.0)
    bounds = relaxation.base + prices * costs.demand.sum() + np.minimum(net, 0.0).sum(axis=1)
    if_open = (bounds[:, None] + np.maximum(net, 0.0)).max(axis=0)
    keep = if_open + np.maximum(costs.lane - relaxation.multipliers[:, None], 0.0) <= search.score * (1 + 1e-7)
    if search.best is not None:
        keep[np.arange(len(keep)), search.best] = True
    return keep


def _offer(search: Search[InventoryLocation], sites: Ints) -> None:
    problem = search.problem
    with suppress(PlanError):  # SCIP may use its tolerance to overfill a warehouse
        search.offer(problem.evaluate(problem.plan(sites)).objective, sites)


EXACT = exact(
    branch_and_bound,
    "A conic program in SCIP, cut down by a Lagrangian bound. It proves the optimum.",
    lambda problem: problem.costs.lane.size <= FEW_LANES,
)
