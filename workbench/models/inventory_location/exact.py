"""Branch and bound on a conic program, after Lagrangian variable fixing.

1. Run `hybrid` briefly, for a plan and so an upper bound.
2. Run the Lagrangian relaxation, for a lower bound. Stop if the two bounds meet.
3. Drop each lane whose use would lift the lower bound above the upper one.
4. Give the remaining lanes to SCIP (conic.py), and pass on its plans and bounds.
"""

import numpy as np

from workbench.algorithms.exact.base import exact, head_start
from workbench.algorithms.exact.external import follow
from workbench.algorithms.exact.milp import Claims
from workbench.core.arrays import Flags, Floats
from workbench.core.errors import InputError, NoPlanError, amount
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.models.inventory_location.conic import Cap, Formulation, solve_conic
from workbench.models.inventory_location.costs import Costs, ceiling, used_sites
from workbench.models.inventory_location.hybrid.search import HYBRID
from workbench.models.inventory_location.lagrangian import Relaxation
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
    if not search.proved:
        site_bounds = relaxation.site_bounds.copy()
        site_bounds[costs.limits.free] -= relaxation.charge
        kept = costs._replace(lane=np.where(_lanes_to_keep(search, relaxation), costs.lane, np.inf))
        yield from solve_in_scip(search, kept, relaxation.multipliers, site_bounds)


def solve_in_scip(
    search: Search[InventoryLocation], costs: Costs, multipliers: Floats, site_bounds: Floats, cap: Cap | None = None
) -> Steps:
    """Step 4, from the search's best plan if it has one."""
    problem, start = search.problem, search.best
    scale = (ceiling(costs) if start is None else search.score) / 1e5
    formulation = Formulation(
        **{name: getattr(costs, name) / scale for name in ("lane", "fixed", "cycle", "safety")},
        **{name: getattr(costs, name) for name in ("demand", "variance", "capacity")},
        multipliers=multipliers / scale,
        site_bounds=site_bounds / scale,
        limits=(costs.limits.free, costs.limits.fewest, costs.limits.most),
        opened=None if start is None else used_sites(costs, start),
        start=start,
        cap=cap,
    )
    claims = Claims(search)
    for update in follow(search, solve_conic, formulation, imports=["pyscipopt"]):
        if update is not None:
            if update.infeasible and search.best is None:
                reason = "SCIP has shown that the demands cannot be fitted into the capacities."
                raise NoPlanError(reason + problem.rules.remedy, proved=True)
            if update.values is not None:
                problem.offer(search, update.values)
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


EXACT = exact(
    branch_and_bound,
    "A conic program in SCIP, cut down by a Lagrangian bound. It proves the optimum.",
    lambda problem: problem.costs.lane.size <= FEW_LANES,
)
