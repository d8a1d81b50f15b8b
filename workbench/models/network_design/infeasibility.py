"""Infeasibility checks, which say why a case has no plan. A case that passes them all has one."""

from collections.abc import Iterator

import numpy as np

from workbench.core.arrays import Flags
from workbench.models.network_design.data import NetworkData
from workbench.models.network_design.sites import at
from workbench.models.network_design.transshipment import Transshipment
from workbench.schema.findings import amount


def find_infeasibilities(problem: NetworkData) -> list[str]:
    return [*_shortfalls(problem), *_unreachable(problem)] or list(_bottleneck(problem))


def _shortfalls(problem: NetworkData) -> Iterator[str]:
    sites, net, demand = problem.sites, problem.net, problem.demand.sum()
    for name, tier in zip(("plants", "warehouses"), sites.tiers, strict=True):
        if at(net.capacity, sites.largest)[tier].sum() < net.total:
            most = at(sites.capacity, sites.largest)[tier].sum()
            yield (
                f"Demand is {amount(demand)}, but the {name} that may open can send {amount(most)} at their largest "
                f"levels: a shortfall of {amount(demand - most)}. Add capacity, or lower demand."
            )


def _unreachable(problem: NetworkData) -> Iterator[str]:
    plants, warehouses = (problem.sites.highest[tier] > 0 for tier in problem.sites.tiers)
    if not (plants.any() and warehouses.any()):
        return  # the shortfall says it all
    supplied = warehouses & np.isfinite(problem.inbound[plants]).any(axis=0)
    lanes = np.isfinite(problem.outbound)
    for customer in np.flatnonzero((problem.demand > 0) & ~lanes[supplied].any(axis=0)).tolist():
        if lanes[warehouses, customer].any():
            why = "none of its warehouses has a lane from a plant that may open. Add one to inbound."
        else:
            why = "it has no lane from a warehouse that may open. Add one to outbound."
        yield f"Customer {_label(problem, customer)} cannot be reached: {why}"


def _bottleneck(problem: NetworkData) -> Iterator[str]:
    if np.isfinite(problem.inbound).all() and np.isfinite(problem.outbound).all():
        return
    sites, net = problem.sites, problem.net
    transshipment = Transshipment(net, sites.highest > 0)
    unmet = transshipment.solve(at(net.capacity, sites.largest)).unmet
    if unmet.any():
        rivals = np.flatnonzero(_rivals(problem, unmet > 0, *transshipment.flows()))
        names = ", ".join(_label(problem, customer) for customer in rivals[:8])
        more = f" and {len(rivals) - 8:,} more" if len(rivals) > 8 else ""
        need, short = problem.demand[rivals].sum(), unmet.sum() * net.quantity_step
        yield (
            f"The demand of {names}{more} is {amount(need)}, but the sites that have lanes to them can deliver "
            f"{amount(need - short)}: a shortfall of {amount(short)}. Add lanes, or capacity at those sites."
        )


def _rivals(problem: NetworkData, customers: Flags, inbound: np.ndarray, outbound: np.ndarray) -> Flags:
    """The customers left short, and all who compete with them for the same full sites: a minimum cut."""
    plants, warehouses = (at(problem.sites.capacity, problem.sites.largest)[tier] for tier in problem.sites.tiers)
    spare = outbound.sum(axis=1) < warehouses * (1 - 1e-9)
    serving = np.zeros(len(warehouses), bool)
    while True:
        wider = serving | np.isfinite(problem.outbound[:, customers]).any(axis=1)
        feeding = (plants > 0) & np.isfinite(problem.inbound[:, wider & spare]).any(axis=1)
        wider |= inbound[feeding].any(axis=0)
        if (wider == serving).all():
            return customers
        serving, customers = wider, customers | outbound[wider].any(axis=0)


def _label(problem: NetworkData, customer: int) -> str:
    key = problem.customers[customer].id
    name = problem.names.get(problem.customers[customer])
    return f"{key} ({name})" if name else key
