"""The mixed-integer program of Rahimi et al., tightened, and solved by HiGHS.

1. Take a first plan from `hybrid`, and a lower bound from one flow solve.
2. Build the program. Add that each tier covers the demand, and that only an open site may use its lanes.
3. Start HiGHS from the first plan, and follow its plans and bounds.
"""

import numpy as np

from workbench.algorithms.exact.base import exact, head_start
from workbench.algorithms.exact.milp import Program, solve_milp
from workbench.core.arrays import Floats, Ints
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.models.network_design.hybrid.search import HYBRID
from workbench.models.network_design.problem import NetworkDesign
from workbench.models.network_design.sites import at
from workbench.models.network_design.transshipment import Transshipment
from workbench.schema.findings import InputError, amount

MOST_LANES = 300_000
MOST_LINKS = 30_000
HEAD_START = 200  # evaluations for each site and level


class Formulation:
    """Quantities count in mean demands and deliveries in shares, which keeps the matrix well scaled."""

    def __init__(self, problem: NetworkDesign) -> None:
        self.problem, self.program = problem, Program()
        self.unit = problem.demand.mean() or 1.0
        self.demand = problem.demand / self.unit
        self.capacity = np.minimum(problem.sites.capacity / self.unit, self.demand.sum())
        self._choose_levels()
        self._route_goods()
        self._link_lanes_to_sites()

    def _choose_levels(self) -> None:
        """An open site has one level, and each tier can hold the whole demand."""
        program, sites = self.program, self.problem.sites
        self.site, level = np.nonzero(sites.allowed[:, 1:])
        self.level = level + 1
        self.size = self.capacity[self.site, self.level]
        self.chosen = program.variables(sites.fixed_cost[self.site, self.level], integer=True)
        self.open = program.variables(np.zeros(len(sites.places)), sites.lowest, sites.highest > 0, integer=True)
        one_level = program.constraints(len(sites.places), 0.0, 0.0)
        program.add(one_level[self.site], self.chosen)
        program.add(one_level, self.open, -1.0)
        cover = program.constraints(2, lower=self.demand.sum() * (1 - 1e-12))
        program.add(cover[(self.site >= sites.plants).astype(int)], self.chosen, self.size)

    def _route_goods(self) -> None:
        """Demand is met, a warehouse gets what it sends, and no site sends more than its level allows."""
        program, problem, sites = self.program, self.problem, self.problem.sites
        plants, warehouses = (sites.highest[tier] > 0 for tier in sites.tiers)
        self.outbound = np.nonzero(np.isfinite(problem.outbound) & warehouses[:, None] & (self.demand > 0))
        self.inbound = np.nonzero(np.isfinite(problem.inbound) & plants[:, None] & warehouses)
        (sender, customer), (plant, receiver) = self.outbound, self.inbound
        delivery = problem.outbound[self.outbound] + sites.unit_cost[sites.plants + sender]
        self.shares = program.variables(delivery * problem.demand[customer])
        supply = problem.inbound[self.inbound] + sites.unit_cost[plant]
        self.supplies = program.variables(supply * self.unit, upper=self.demand.sum())
        wanted = (self.demand > 0).astype(float)
        program.add(program.constraints(len(wanted), wanted, wanted)[customer], self.shares)
        balance = program.constraints(len(warehouses), 0.0, 0.0)
        program.add(balance[receiver], self.supplies)
        program.add(balance[sender], self.shares, -self.demand[customer])
        within = program.constraints(len(sites.places), upper=0.0)
        program.add(within[plant], self.supplies)
        program.add(within[sites.plants + sender], self.shares, self.demand[customer])
        program.add(within[self.site], self.chosen, -self.size)

    def _link_lanes_to_sites(self) -> None:
        """Only an open site may use its lanes. A large case states this only for each place's cheapest lanes."""
        program, problem, plants = self.program, self.problem, self.problem.sites.plants
        linked = _among_cheapest(problem.outbound)[self.outbound]
        program.link(self.shares[linked], self.open[plants + self.outbound[0][linked]])
        most = self.capacity.max(axis=1)
        plant, receiver = self.inbound
        linked = _among_cheapest(problem.inbound)[self.inbound] & (most[plants + receiver] < most[plant])
        program.link(self.supplies[linked], self.open[plant[linked]], most[plants + receiver[linked]])

    def values(self, levels: Ints) -> Floats:
        inbound, outbound = self.problem.flows(levels)
        values = np.zeros(self.program.width)
        values[self.chosen], values[self.open] = levels[self.site] == self.level, levels > 0
        values[self.shares] = outbound[self.outbound] / self.problem.demand[self.outbound[1]]
        values[self.supplies] = inbound[self.inbound] / self.unit
        return values

    def levels(self, values: Floats) -> Ints:
        levels, chosen = np.zeros(len(self.open), np.int64), values[self.chosen] > 0.5
        levels[self.site[chosen]] = self.level[chosen]
        return levels


def _among_cheapest(costs: Floats) -> np.ndarray:
    return costs.argsort(axis=0).argsort(axis=0) < max(3, MOST_LINKS // costs.shape[1])


def relaxed_cost(problem: NetworkDesign) -> float:
    """A lower bound from one flow solve, in which a site pays its fixed cost per unit of flow, at its best rate."""
    net, sites = problem.net, problem.sites
    unavoidable = np.where(sites.allowed, net.fixed_cost, np.inf).min(axis=1)
    rates = (net.fixed_cost - unavoidable[:, None]) / np.maximum(net.capacity, 1)
    best = np.where(sites.allowed & (net.capacity > 0), rates, np.inf).min(axis=1)
    transshipment = Transshipment(net, sites.highest > 0, np.where(np.isfinite(best), best, 0.0))
    return transshipment.solve(at(net.capacity, sites.largest)).cost + unavoidable.sum()


def solve_exactly(search: Search[NetworkDesign]) -> Steps:
    problem = search.problem
    lanes = np.isfinite(problem.inbound).sum() + np.isfinite(problem.outbound).sum()
    if lanes > MOST_LANES:
        raise InputError(f"exact takes up to {amount(MOST_LANES)} lanes, and the case has {amount(lanes)}. Use hybrid.")
    yield from head_start(search, HYBRID, HEAD_START * int(problem.sites.allowed.sum()))
    search.prove(relaxed_cost(problem))
    yield search.progress()
    if search.best is None or search.bound >= search.score:
        return
    formulation, genes = Formulation(problem), problem.encoding(None)

    def accept(values: Floats) -> None:
        """HiGHS works to tolerances, so its levels are costed anew."""
        vector = formulation.levels(values)[problem.sites.real].astype(float)
        score, feasible = genes.evaluate(vector)
        if feasible:
            search.offer(score, genes.decode(vector))

    yield from solve_milp(search, formulation.program, formulation.values(search.best), accept)


EXACT = exact(solve_exactly, "A tight mixed-integer program in HiGHS, which proves the optimum or bounds it.")
