"""What the capacities of the tiers, the rules on sites and the lanes of a plain case rule out."""

from collections.abc import Iterable, Iterator

import numpy as np

from workbench.algorithms.regions import is_large
from workbench.core.arrays import Flags
from workbench.core.errors import amount
from workbench.core.plan import Place
from workbench.models.network_design.construction import constructions
from workbench.models.network_design.covering import Cover
from workbench.models.network_design.data.network import NetworkData
from workbench.models.network_design.data.sites import at
from workbench.models.network_design.transshipment import Transshipment
from workbench.models.sites.infeasibility import site_infeasibilities

MOST_NAMED = 8


def tier_infeasibilities(problem: NetworkData) -> list[str]:
    return [*_shortfalls(problem), *_site_rules(problem), *(_unreachable(problem) if problem.plain else ())]


def plain_infeasibilities(problem: NetworkData) -> list[str]:
    """Without a limit on the number of sites, a plain case that passes this check too has a plan."""
    if np.isfinite(problem.inbound).all() and np.isfinite(problem.outbound).all():
        return []
    sites, net = problem.sites, problem.net
    if is_large(*net.delivery.shape) and any(constructions(net, Cover.of(problem))):
        return []
    transshipment = Transshipment(net, sites.highest > 0)
    unmet = transshipment.solve(at(net.capacity, sites.largest)).unmet
    if not unmet.any():
        return []
    rivals = _rivals(problem, unmet > 0, *transshipment.flows()) & np.isinf(problem.rules.unmet_cost)
    names = listed(label(problem, problem.customers[customer]) for customer in np.flatnonzero(rivals))
    need, short = problem.demand[rivals].sum(), unmet.sum() * net.quantity_step
    near, widen = (" within max_distance", ", or raise max_distance") if problem.rules.limited else ("", "")
    return [
        f"The demand of {names} is {amount(need)}, but the sites that have lanes to them{near} can deliver "
        f"{amount(need - short)}: a shortfall of {amount(short)}. Add lanes, or capacity at those sites{widen}."
    ]


def _shortfalls(problem: NetworkData) -> Iterator[str]:
    sites, cover = problem.sites, Cover.of(problem)
    required = problem.goods.volume[np.isinf(problem.rules.unmet_cost)].sum(axis=0)
    demand, period = required.max(), problem.goods.periods[required.argmax()]
    for name, tier, need in zip(("plants", problem.site_table), sites.tiers, cover.needs, strict=True):
        if at(cover.capacity, sites.largest)[tier].sum() < need:
            most = at(sites.capacity, sites.largest)[sites.of(name)].sum()
            which = " without an unmet_cost" * problem.rules.optional + (f" in {period}" if period else "")
            yield (
                f"Demand{which} is {amount(demand)}, but the {name} that may open can send {amount(most)} at their "
                f"largest levels: a shortfall of {amount(demand - most)}. Add capacity, or lower demand."
            )


def _site_rules(problem: NetworkData) -> Iterator[str]:
    """A customer with a direct lane in reach needs no warehouse."""
    sites, rules, volume = problem.sites, problem.rules, problem.goods.volume
    if rules.counted or rules.limited:
        needy = volume.sum(axis=1) > 0
        for direct in problem.deliveries[1:]:
            lanes = direct.present() & rules.reach_of(direct.distances)
            needy &= ~lanes[sites.highest[sites.of("plants")] > 0].any(axis=0)
        peak = volume[needy & np.isinf(rules.unmet_cost)].sum(axis=0).argmax()
        capacity, lanes = at(sites.capacity, sites.largest)[sites.serving], problem.deliveries[0].present()
        yield from site_infeasibilities(rules, volume[:, peak], capacity, lanes, needy)


def _unreachable(problem: NetworkData) -> Iterator[str]:
    plants, serving = (problem.sites.highest[tier] > 0 for tier in problem.sites.tiers)
    if not (plants.any() and serving.any()):
        return  # the shortfall says it all
    supplied = serving & np.isfinite(problem.inbound[plants]).any(axis=0)
    lanes, (deliveries,) = np.isfinite(problem.outbound), problem.deliveries
    stranded = np.flatnonzero((problem.demand > 0) & ~lanes[supplied].any(axis=0))
    costs = deliveries.costs()[~problem.rules.closed] if len(stranded) else problem.outbound
    for customer in stranded.tolist():
        if lanes[serving, customer].any():
            why = "none of its warehouses has a lane from a plant that may open. Add one to inbound."
        elif np.isfinite(costs[:, customer]).any():
            continue  # out of reach, which the rules on sites explain
        else:
            table = deliveries.name if deliveries.name in problem.case.frames else "distances"
            why = f"it has no lane from a {deliveries.ends[0]} that may open. Add one to {table}."
        yield f"Customer {label(problem, problem.customers[customer])} cannot be reached: {why}"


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


def label(problem: NetworkData, place: Place) -> str:
    name = problem.names.get(place)
    return f"{place.id} ({name})" if name else place.id


def listed(names: Iterable[str]) -> str:
    unique = list(dict.fromkeys(names))
    more = f" and {len(unique) - MOST_NAMED:,} more" if len(unique) > MOST_NAMED else ""
    return ", ".join(unique[:MOST_NAMED]) + more
