"""Why a case has no plan: the rule to relax, and by how much.

Capacities and lanes are checked by sums and one flow. The further rules are solved for the least that they must
give way.
"""

import copy
import math
from collections.abc import Iterable, Iterator

import highspy
import numpy as np

from workbench.algorithms.exact.milp import Highs, Program
from workbench.core.arrays import Flags, Floats, Ints, dot, padded
from workbench.core.errors import amount
from workbench.core.plan import Place
from workbench.core.run.work import Work
from workbench.models.network_design.arrays import at
from workbench.models.network_design.construction import Cover, constructions
from workbench.models.network_design.linear.flows import FlowProgram, FlowResult
from workbench.models.network_design.linear.formulation import Formulation
from workbench.models.network_design.linear.graph import Arcs, Graph
from workbench.models.network_design.network import NetworkData
from workbench.models.network_design.transshipment import Transshipment
from workbench.models.sites.infeasibility import site_infeasibilities

MOST_NAMED = 8


def tier_infeasibilities(problem: NetworkData) -> list[str]:
    return [*_shortfalls(problem), *_site_rules(problem), *(_unreachable(problem) if problem.is_transshipment else ())]


def transshipment_infeasibilities(problem: NetworkData) -> list[str]:
    """Without a limit on the number of sites, a transshipment case that passes this check too has a plan."""
    if np.isfinite(problem.inbound).all() and np.isfinite(problem.outbound).all():
        return []
    sites, net = problem.sites, problem.net
    if problem.is_large and any(constructions(net, Cover.of(problem))):
        return []
    transshipment = Transshipment(net, sites.highest > 0)
    unmet = transshipment.solve(at(net.capacity, sites.largest)).unmet
    if not unmet.any():
        return []
    rivals = _rivals(problem, unmet > 0, *transshipment.flows()) & np.isinf(problem.rules.unmet_cost)
    names = listed(label(problem, problem.customers[customer]) for customer in np.flatnonzero(rivals))
    need, short = problem.demand[rivals].sum(), unmet.sum() * net.quantity_step
    near, widen = problem.rules.within, "".join(f", or {way}" for way in problem.rules.widenings)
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


LIMITS = {"mip_max_nodes": 200, "time_limit": 3.0}  # of each mixed-integer solve
OUT_OF_REACH = 1e4  # the cost of a unit that is not delivered, as a multiple of the dearest lane's
BINDING = 0.01  # a price above this share of that comes from a shortfall, not from the costs of lanes


def linear_infeasibilities(arcs: Arcs) -> Work[list[str]]:
    """What is ruled out even with every site open at its largest level, and only the unavoidable least loads."""
    graph, sites = arcs.graph, arcs.problem.sites
    least = np.where(sites.allowed, graph.min_load, np.inf).min(axis=1)
    if np.isfinite(arcs.problem.rules.unmet_cost).all() and not graph.coverage and not least.any():
        return []
    free = graph.arcs.copy()
    # Small costs in the true order guide the simplex method, which without any takes many times as long.
    free["cost"] *= arcs.usual_cost / (free["cost"] + free["cost"].sum() / max(1, len(free)) + arcs.usual_cost)
    free["whole"], least = 0.0, np.repeat(least[:, None], graph.min_load.shape[1], axis=1)
    guided = graph._replace(arcs=free, min_load=least, penalty=OUT_OF_REACH * arcs.usual_cost)
    if (yield from _solved(arcs, guided)).lacking.any() and (reason := (yield from _reason(arcs, guided))):
        return [reason]
    return list(_too_large(arcs)) if arcs.problem.single_source else []


def _reason(arcs: Arcs, graph: Graph) -> Work[str | None]:
    """The first that cannot be met, of the demand, the least loads and the coverage."""
    loose = graph._replace(coverage=0.0)
    if (result := (yield from _solved(arcs, loose._replace(min_load=0 * graph.min_load)))).lacking.any():
        return _shortfall(arcs, result)
    if graph.min_load.any():
        result = yield from _solved(arcs, loose)
        if (lacking := result.lacking[graph.first_load :][: len(graph.starts) - 1]).any():
            return f"The sites that must open cannot all reach their min_load: {_lower_loads(arcs, lacking)}."
    far = graph.arcs.copy()
    far["cost"] = arcs.usual_cost * (far["near"].max(initial=0) - far["near"]) * (far["head"] < len(graph.demand))
    penalty = OUT_OF_REACH * max(far["cost"].max(initial=0), arcs.usual_cost)
    result = yield from _solved(arcs, loose._replace(arcs=far, penalty=penalty))
    if padded(near := dot(far["near"][result.arcs], result.volumes)) * (1 + 1e-9) >= graph.coverage:
        return None
    within, share = amount(arcs.problem.case.settings["coverage_distance"]), _share(arcs, near)
    return (
        f"With every site open, at most {share * 100:.4g}% of the demand is served from within {within}: "
        f"lower coverage_share to {amount(share)}, or raise coverage_distance."
    )


def _solved(arcs: Arcs, graph: Graph) -> Work[FlowResult]:
    return FlowProgram(arcs, graph).solve(arcs.problem.sites.largest)


def _shortfall(arcs: Arcs, result: FlowResult) -> str:
    """The demands that compete for too little, and the rows whose prices show that they hold them back."""
    problem, graph, goods = arcs.problem, arcs.graph, arcs.problem.goods
    priced = np.abs(result.duals) > BINDING * OUT_OF_REACH * arcs.usual_cost
    short = np.flatnonzero(priced[: len(graph.demand)])
    who = listed(label(problem, problem.customers[customer]) for customer in arcs.needs[0][short])
    for word, names, nodes in (("for", goods.products, arcs.needs[1]), ("in", goods.periods, arcs.needs[2])):
        who += f" {word} {listed(str(names[at]) for at in nodes[short])}" if names != (None,) else ""
    unmade = [str(goods.products[at]) for at in arcs.needs[1][short] if _made_nowhere(arcs, at)]
    remedies = [f"add a plant that makes {listed(unmade)} to production"] if unmade else []
    shipments = {field: arcs.shipments[priced[graph.arcs[field]]] for field in ("load", "making", "lane")}
    for field, what in (
        ("load", "the capacity of"),
        ("making", "the production capacity of"),
        ("lane", "the capacity"),
    ):
        if len(rows := shipments[field][shipments[field]["lanes"] >= 0]):
            distinct = rows[np.unique(rows[["lanes", "start", "end", "product"]], return_index=True)[1]]
            remedies.append(f"raise {what} {listed(_limit(arcs, field, row) for row in distinct)}")
    remedies += ["add lanes"] * (not unmade) + problem.rules.widenings + ["set unmet_cost"]
    need, lack = (_rounded(volume * arcs.unit) for volume in (graph.demand[short].sum(), result.lacking.sum()))
    remedy = ", or ".join(remedies)
    return (
        f"The demand of {who} is {amount(need)}, but at most {amount(_rounded(need - lack))} can be delivered: "
        f"a shortfall of {amount(lack)}. {remedy[0].upper()}{remedy[1:]}."
    )


def _made_nowhere(arcs: Arcs, product: int) -> bool:
    sites, costs = arcs.problem.sites, arcs.problem.goods.production_cost
    return len(costs) > 0 and all(np.isinf(costs[sites.highest[sites.of("plants")] > 0, product]))


def _limit(arcs: Arcs, field: str, shipment: np.void) -> str:
    lanes = arcs.problem.lanes[shipment["lanes"]]
    start = lanes.ids[0][shipment["start"]]
    if field == "lane":
        return f"from {start} to {lanes.ids[1][shipment['end']]}"
    return f"{start} for {arcs.problem.goods.products[shipment['product']]}" if field == "making" else start


def _too_large(arcs: Arcs) -> Iterator[str]:
    """Customers that no one site can serve."""
    problem, customer = arcs.problem, arcs.customers
    capacity, served = at(problem.sites.capacity, problem.sites.largest), customer >= 0
    most, need = np.zeros(len(problem.customers)), problem.goods.volume.max(axis=1)
    np.maximum.at(most, customer[served], capacity[arcs.graph.arcs["site"][served]])
    for large in np.flatnonzero((need > padded(most)) & np.isinf(problem.rules.unmet_cost)):
        yield (
            f"Customer {label(problem, problem.customers[large])} needs {amount(need[large])} from one site, but its "
            f"largest can send {amount(most[large])}. Add {amount(need[large] - most[large])} of capacity there, or "
            "set single_source to no."
        )


def conflicts(arcs: Arcs) -> list[str]:
    """Whether the rules hold together, as far as a short branch and bound can tell. If not, what would mend that."""
    problem, sites = arcs.problem, arcs.problem.sites
    idle = sites.min_load.any() and (problem.rules.fewest or sites.lowest[sites.real].any())
    if np.isfinite(problem.rules.unmet_cost).all() and not arcs.graph.coverage and not idle:
        return []
    formulation = Formulation(arcs)
    if _solver(formulation.program, np.zeros(0, np.int64)).getModelStatus() != highspy.HighsModelStatus.kInfeasible:
        return []
    if remedies := list(_remedies(formulation)):
        return [f"No plan obeys all the rules together. It would do to {'; or to '.join(remedies)}."]
    rules = {
        "the number of sites": problem.rules.counted,
        "min_load": sites.min_load.any(),
        "single_source": problem.single_source,
        "coverage_share": arcs.graph.coverage,
    }
    names = ", ".join(name for name, given in rules.items() if given)
    return [f"No plan obeys all the rules together. Relax more than one of these: {names}."]


def _remedies(formulation: Formulation) -> Iterator[str]:
    arcs, rules, limits = formulation.arcs, formulation.rules, formulation.problem.rules
    if "count" in rules:
        if (more := _give_way(formulation, "count", -1.0)) is not None:
            yield f"allow {limits.most + round(more.sum())} {limits.table}"
        elif (fewer := _give_way(formulation, "count", 1.0)) is not None:
            yield f"ask for only {limits.fewest - round(fewer.sum())} of the {limits.table}"
    if "coverage" in rules and (lacking := _give_way(formulation, "coverage", 1.0)) is not None:
        yield f"lower coverage_share to {amount(_share(arcs, arcs.graph.coverage - lacking.sum()))}"
    if "min_load" in rules and (lacking := _give_way(formulation, "min_load", 1.0)) is not None:
        yield _lower_loads(arcs, lacking)
    if formulation.single_source and _give_way(Formulation(arcs, split=True), None, 0.0) is not None:
        yield "set single_source to no"
        if (shares := _give_way(formulation, "demand", 1.0, arcs.graph.demand)) is not None and (shares > 1e-6).any():
            left = [arcs.problem.customers[customer] for customer in arcs.needs[0][shares > 1e-6]]
            names = listed(label(arcs.problem, customer) for customer in left)
            yield f"give an unmet_cost to {names}, whose demand does not fit beside the others'"


def _give_way(formulation: Formulation, rule: str | None, sign: float, weights: Floats | float = 1.0) -> Floats | None:
    """The least that each row of a rule must give way for there to be a plan. None if no plan is found even so."""
    program = copy.deepcopy(formulation.program)
    rows = formulation.rules[rule] if rule else np.zeros(0, np.int64)
    slack = program.variables(np.zeros(len(rows)), upper=np.inf)
    program.add(rows, slack, sign)
    values = _solver(program, slack, weights).values()
    return None if values is None else values[slack]


def _solver(program: Program, slack: Ints, weights: Floats | float = 1.0) -> Highs:
    """HiGHS, once it has minimised the sum of these variables alone."""
    solver, cost = program.highs(np.inf, **LIMITS), np.zeros(program.width)
    cost[slack] = weights
    solver.set_costs(cost)
    solver.run()
    return solver


def _lower_loads(arcs: Arcs, lacking: Floats) -> str:
    """`lacking` is by site and period."""
    most = lacking.reshape(-1, arcs.graph.periods).max(axis=1)
    places = arcs.problem.sites.places
    parts = (
        f"of {label(arcs.problem, places[site])} by {amount(_rounded(most[site] * arcs.unit))}"
        for site in np.flatnonzero(most > 1e-9)
    )
    return f"lower the min_load {listed(parts)}"


def _share(arcs: Arcs, near: float) -> float:
    """Rounded down, so that it will do as a setting."""
    return math.floor(near / arcs.graph.coverage * arcs.problem.case.settings["coverage_share"] * 1e4 + 1e-6) / 1e4


def _rounded(value: float) -> float:
    return float(f"{value:.7g}")
