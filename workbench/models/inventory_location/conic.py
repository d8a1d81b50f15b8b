"""The model as a mixed-integer conic program in SCIP, after Atamtürk, Berenguer and Shen (2012).

1. Add a binary variable for each site and each lane, with the assignment and capacity constraints.
2. Write each square root as a second-order cone: on binaries, √(Σ w·x) equals √(Σ w·x²).
3. Tighten the relaxation with linear cuts, and solve.

This module runs in the solver's own process, so it imports little.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from workbench.algorithms.exact.external import Report
from workbench.algorithms.exact.milp import Update
from workbench.core.arrays import Flags, Floats, Ints

Cap = tuple[Floats, Floats, float]  # amounts by lane and by open site, and the most of their sum


class Formulation(NamedTuple):
    """The arrays of `Costs`, and the multipliers and site bounds of a `Relaxation`."""

    lane: Floats
    demand: Floats
    variance: Floats
    capacity: Floats
    fixed: Floats
    cycle: Floats
    safety: Floats
    multipliers: Floats
    site_bounds: Floats
    limits: tuple[Ints, int, int]  # the sites that count, and the fewest and the most of them that open
    opened: Flags | None  # in the starting plan
    start: Ints | None
    cap: Cap | None


class Program:
    """The SCIP model, with its variables by customer and site, and their values in the starting plan."""

    def __init__(self, given: Formulation) -> None:
        import pyscipopt

        self.given, self.sum = given, pyscipopt.quicksum
        self.model = model = pyscipopt.Model()
        self.lanes: list[dict[int, Any]] = [{} for _ in given.demand]
        self.start: list[tuple[Any, float]] = []
        free, fewest, most = given.limits
        sites = np.union1d(np.flatnonzero(np.isfinite(given.lane).any(axis=0)), free).tolist()
        opened = [self._site(site) for site in sites]
        if len(free):
            number = self._dot(np.isin(sites, free).astype(float), opened)
            model.addCons(fewest <= (number <= most))
        for lanes in self.lanes:
            model.addCons(self.sum(lanes.values()) == 1)
        if given.cap:
            by_lane, by_site, most_in_all = given.cap
            used = [self._dot(by_lane[at, list(lanes)], list(lanes.values())) for at, lanes in enumerate(self.lanes)]
            model.addCons(1000 * (self.sum(used) + self._dot(by_site[sites], opened)) <= 1000 * float(most_in_all))
        if total := given.demand.sum():
            model.addCons(self._dot(given.capacity[sites] / total, opened) >= 1)

    def _dot(self, weights: Floats, variables: list[Any]) -> Any:
        return self.sum(weight * variable for weight, variable in zip(weights.tolist(), variables, strict=True))

    def _variable(self, kind: str, cost: float, start: float) -> Any:
        variable = self.model.addVar(vtype=kind, obj=float(cost))
        self.start.append((variable, float(start)))
        return variable

    def _site(self, site: int) -> Any:
        given, model = self.given, self.model
        net = given.lane[:, site] - given.multipliers
        order = np.argsort(net / np.maximum(given.demand, 1e-12), kind="stable")
        customers = order[np.isfinite(net[order])]
        served = np.zeros(len(customers), bool) if given.start is None else given.start[customers] == site
        is_open = self._variable("B", given.fixed[site], float(given.opened is not None and given.opened[site]))
        model.chgVarBranchPriority(is_open, 1)
        lanes = [self._variable("B", *pair) for pair in zip(given.lane[customers, site], served, strict=True)]
        for customer, lane in zip(customers, lanes, strict=True):
            self.lanes[customer][site] = lane
            model.addCons(lane <= is_open)
        shares = given.demand[customers] / given.capacity[site]
        if shares.sum() > 1:
            model.addCons(self._dot(1000 * shares, lanes) <= 1000 * is_open)
        stock = [
            self._root(rate**2 * amounts[customers], shares, lanes, served)
            for rate, amounts in ((given.cycle[site], given.demand), (given.safety[site], given.variance))
            if rate * amounts[customers].sum() > 0
        ]
        if stock:  # this makes the first bound as good as the Lagrangian one
            lower = given.site_bounds[site] - given.fixed[site]
            model.addCons(self._dot(net[customers], lanes) + self.sum(stock) >= float(lower * (1 + 1e-9)) * is_open)
        return is_open

    def _root(self, weights: Floats, shares: Floats, lanes: list[Any], served: Any) -> Any:
        """A variable for the root of the lanes' weighted sum, with two linear cuts that the cone alone lacks."""
        total = weights.sum()
        root = self._variable("C", np.sqrt(total), np.sqrt(weights[served].sum() / total))
        weights = weights / total
        self.model.addCons(1e4 * self._dot(weights, [lane * lane for lane in lanes]) <= 1e4 * root * root)
        # A polymatroid cut: each customer adds at least what it would add if all before it were served too.
        self.model.addCons(self._dot(np.diff(np.sqrt(np.cumsum(weights)), prepend=0.0), lanes) <= root)
        # A secant cut: the root is concave, so it lies above the line from 0 to the most weight that fits.
        order = np.argsort(shares / np.maximum(weights, 1e-300))
        most = weights[order][np.cumsum(shares[order]) - shares[order] <= 1].sum()
        self.model.addCons(self._dot(weights / np.sqrt(min(most, 1.0)), lanes) <= root)
        return float(np.sqrt(total)) * root

    def sites(self) -> Ints:
        """The assignment in SCIP's best solution."""
        best: Any = self.model.getBestSol()
        return np.array([max(lanes, key=lambda site: best[lanes[site]]) for lanes in self.lanes], np.int64)


def solve_conic(report: Report, given: Formulation) -> None:
    from workbench.algorithms.exact import scip

    program = Program(given)
    program.model.setParam("nlp/disable", True)
    if given.start is not None:
        program.model.setHeuristics(scip.SCIP_PARAMSETTING.FAST)

    def tell(bound: float, found: Any) -> None:
        report(Update(bound, None if found is None else program.sites()))

    if not scip.optimize(program.model, None if given.start is None else program.start, tell):
        report(Update(-np.inf, infeasible=True))
