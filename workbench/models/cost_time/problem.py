"""A cost-time case as arrays, its ideal point, its plans in the user's terms, and their re-check in NumPy."""

from collections import deque
from collections.abc import Iterator
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from workbench.algorithms.pareto import Archive, Box
from workbench.core.algorithm import Budget
from workbench.core.arrays import Floats, Ints
from workbench.core.case import Case
from workbench.core.distances import Distances, lane_costs
from workbench.core.errors import NoPlanError, require
from workbench.core.parameter import Parameter
from workbench.core.plan import Evaluation, Network, Plan, links_of, rows_of, sites_of
from workbench.core.result import Request
from workbench.core.run.search import Search
from workbench.core.run.work import Work
from workbench.models.cost_time.exact import branch, finished, log_assignments, new_tree
from workbench.models.cost_time.hybrid import CHEAPEST, HYBRID, QUICKEST, HarmonyRates, ParetoSearch
from workbench.models.cost_time.local_search import submit
from workbench.models.cost_time.paper import Chromosome
from workbench.models.cost_time.state import NONE, Data, repair_of
from workbench.models.sites.checking import RuleCheck
from workbench.models.sites.counting import count_of
from workbench.models.sites.infeasibility import site_infeasibilities
from workbench.models.sites.problem import SiteProblem
from workbench.models.sites.rules import SiteRules, distance_figures, with_distances

WEIGHT = Parameter("weight", default=0.5, low=0.0, high=1.0, help="The weight of cost; time has the rest.")
# Every plan of a front is re-checked and saved, so the archive's limit follows the size of a plan.
ROWS_IN_FRONT, FEWEST_POINTS, MOST_POINTS = 40_000, 30, 3000
MOST_ROWS = 150_000  # even if that leaves fewer points, so that a run stops soon
FIRST_ROUNDS = 10  # visits to each customer and factory that the first few plans take
# The search for the ends of the front:
SEED, SLICES, HARMONIES_PER_SITE, POINTS = 0, 80, 40, 30
RATES = HarmonyRates(hmcr=0.5, par=0.5, bandwidth=0.5)
ENUMERATED_EXPONENT = 7  # up to 10 to this power of assignments
ENUMERATED_SITES = 30_000_000  # nodes times sites, as a node's work grows with their number


class Chain:
    """A case's numbers, with the paper's symbols beside them. A forbidden lane has an infinite cost."""

    def __init__(self, case: Case, rules: SiteRules) -> None:
        self.material_cost = case.numbers("suppliers", "unit_cost")  # R
        self.supplier_time = case.numbers("suppliers", "unit_time")  # L
        self.supplier_closed = case.forced("suppliers", "closed")
        self.fixed_cost = case.numbers("factories", "fixed_cost")
        self.capacity = case.numbers("factories", "capacity")  # S
        self.unit_cost = case.numbers("factories", "unit_cost")  # V
        self.overtime_cost = case.numbers("factories", "overtime_cost")  # a
        self.factory_time = case.numbers("factories", "unit_time")  # T
        self.demand = case.numbers("customers", "demand")
        self.inbound = lane_costs(case, "inbound")  # supplier by factory
        self.outbound = lane_costs(case, "outbound")  # factory by customer
        self.rules = rules


def kernel_data(chain: Chain) -> Data:
    supply = (chain.inbound + chain.material_cost[:, None] + chain.unit_cost).T.copy()
    supply[chain.rules.closed] = np.inf
    supply[:, chain.supplier_closed] = np.inf
    allowed = np.isfinite(chain.outbound.T) & chain.rules.reach.T & np.isfinite(supply).any(axis=1)
    delivery = np.full(allowed.shape, np.inf)
    np.multiply(chain.outbound.T, chain.demand[:, None], out=delivery, where=allowed)
    return Data(
        chain.demand,
        delivery,
        supply,
        np.argsort(supply, axis=1, kind="stable"),
        np.where(chain.rules.forced, 0.0, chain.fixed_cost),
        chain.capacity,
        chain.overtime_cost,
        chain.factory_time,
        chain.supplier_time,
        float(chain.fixed_cost[chain.rules.forced].sum()),
        count_of(chain.rules, chain.fixed_cost),
    )


class CostTime(SiteProblem[Ints]):
    site_table = "factories"
    today_effort = 100_000
    weight_setting = "cost_weight"

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self.chain = Chain(case, self.rules)
        self.weight: float = case.settings[self.weight_setting]
        self.suppliers, self.factories, self.customers = map(case.ids, ("suppliers", "factories", "customers"))
        self._supplier_at = {name: position for position, name in enumerate(self.suppliers)}
        self._factory_at = {name: position for position, name in enumerate(self.factories)}
        self._customer_at = {name: position for position, name in enumerate(self.customers)}
        self._inbound = Distances(case, "suppliers", "factories")
        self._box: Box | None = None

    @cached_property
    def data(self) -> Data:
        return kernel_data(self.chain)

    @cached_property
    def _rule_check(self) -> RuleCheck:
        return RuleCheck(self.case, self.site_table)

    def infeasibilities(self) -> Iterator[str]:
        chain = self.chain
        if self.rules.closed.all() or chain.supplier_closed.all():
            yield f"Every {'factory' if self.rules.closed.all() else 'supplier'} has the status closed."
            return
        supplied = np.isfinite(chain.inbound[~chain.supplier_closed]).any(axis=0) & ~self.rules.closed
        usable = np.isfinite(chain.outbound) & supplied[:, None]
        yield from site_infeasibilities(self.rules, chain.demand, np.full(len(usable), np.inf), usable)
        for customer in np.flatnonzero(~usable.any(axis=0)):
            lanes, name = np.isfinite(chain.outbound[:, customer]), self.customers[customer]
            if not lanes.any():
                table = "outbound" if "outbound" in self.case.frames else "distances"
                yield f"No lane in the table {table} leads to customer {name}."
            else:
                names = ", ".join(self.factories[factory] for factory in np.flatnonzero(lanes)[:5])
                yield f"Each factory with a lane to customer {name} ({names}) is closed or has no supplier to use."

    @property
    def least_effort(self) -> int:
        return FIRST_ROUNDS * (len(self.customers) + len(self.factories))

    def prepare(self, lean: bool = False) -> Iterator[None]:
        if self._box is not None:
            return
        require(not any(self.infeasibilities()), "the case has no feasible plan at all")
        limits = self.data.limits
        if repair_of(self.data).fallback[limits.free].sum() > limits.most:
            raise NoPlanError(
                f"No set of so few factories was found that reaches every customer.{self.rules.remedy}", proved=False
            )
        self._box = Box.around((yield from _find_ends(self.case, self.data)))

    @property
    def box(self) -> Box:
        """The box in which hypervolume is measured. The settings for the weight and the ideals do not affect it."""
        deque(self.prepare(), maxlen=0)
        assert self._box is not None
        return self._box

    @property
    def ideal(self) -> tuple[float, float]:
        """The cost and the time that deviations are measured from."""
        (cost, time), settings = self.box.least, self.case.settings
        return settings["ideal_cost"] or cost, settings["ideal_time"] or time

    def today_settings(self) -> dict[str, object]:
        return {"ideal_cost": self.ideal[0] or None, "ideal_time": self.ideal[1] or None}

    def deviation(self, points: Any) -> Any:
        """The objective of a cost and a time, or of each row of them."""
        return lp_metric(points, self.ideal, self.weight)

    def compromise(self, points: Floats, weight: float | None = None) -> int:
        """The row of cost and time that is nearest to the ideal, for this weight of cost or else the case's own."""
        weight = self.weight if weight is None else WEIGHT.check(weight)
        ties = np.asarray(points) @ deviation_weights(self.ideal, weight)
        return int(np.lexsort((ties, lp_metric(points, self.ideal, weight)))[0])

    @property
    def goal(self) -> Floats:
        """The ideal point, and the weights of deviations from it."""
        return np.array([self.ideal, deviation_weights(self.ideal, self.weight)])

    def archive(self, limit: int) -> Archive:
        return Archive(limit, self.box, width=len(self.customers) + len(self.factories), goal=self.goal)

    def front(self) -> Archive:
        rows = len(self.customers) + len(self.factories)
        return self.archive(min(MOST_POINTS, max(FEWEST_POINTS, ROWS_IN_FRONT // rows), MOST_ROWS // rows))

    def encoding(self) -> Chromosome:
        return Chromosome(self.data, self.goal, self.factories, self.customers, self.rules.distances)

    def plan(self, solution: Ints) -> Plan:
        chain, (factory_of, supplier_of) = self.chain, self._parts(solution)
        output, material = loads(chain, factory_of, supplier_of)
        everyone, fed = np.arange(len(factory_of)), np.flatnonzero(supplier_of != NONE)
        opened = np.flatnonzero(self.rules.with_idle(supplier_of != NONE, chain.fixed_cost))
        sources, used = supplier_of[fed], np.unique(supplier_of[fed])
        factories = rows_of(
            id=[self.factories[at] for at in opened],
            output=output[opened],
            capacity=chain.capacity[opened],
            overtime=np.maximum(0.0, output - chain.capacity)[opened],
            time=flow_time(chain.factory_time, output)[opened],
        )
        suppliers = rows_of(
            id=[self.suppliers[at] for at in used],
            output=material[used],
            time=flow_time(chain.supplier_time, material)[used],
        )
        sourcing = rows_of(
            factory=[self.factories[at] for at in fed],
            supplier=[self.suppliers[at] for at in sources],
            quantity=output[fed],
            cost=chain.inbound[sources, fed] * output[fed],
        )
        assignments = rows_of(
            customer=self.customers,
            factory=[self.factories[at] for at in factory_of.tolist()],
            quantity=chain.demand,
            cost=self.data.delivery[everyone, factory_of],
        )
        with_distances(sourcing, self._inbound.of(sources, fed))
        with_distances(assignments, self.rules.distances.of(factory_of, everyone))
        return Plan({"factories": factories, "suppliers": suppliers, "sourcing": sourcing, "assignments": assignments})

    def solution(self, plan: Plan) -> Ints:
        factory_of, supplier_of = [NONE] * len(self.customers), [NONE] * len(self.factories)
        for row in plan.records.get("assignments", ()):
            if row["customer"] in self._customer_at:
                factory_of[self._customer_at[row["customer"]]] = self._factory_at.get(row["factory"], NONE)
        for row in plan.records.get("sourcing", ()):
            if row["factory"] in self._factory_at:
                supplier_of[self._factory_at[row["factory"]]] = self._supplier_at.get(row["supplier"], NONE)
        return np.array(factory_of + supplier_of, np.int64)

    def evaluate(self, plan: Plan) -> Evaluation:
        factory_of, supplier_of = self._parts(self.solution(plan))
        breakdown, time = cost_and_time(self.chain, factory_of, supplier_of)
        require(len(plan.records["assignments"]) == len(factory_of), "a customer is unknown or is served twice")
        require(len(plan.records["sourcing"]) == (supplier_of != NONE).sum(), "a factory is unknown or is fed twice")
        is_open = self.rules.with_idle(np.bincount(factory_of, minlength=len(supplier_of)) > 0, self.chain.fixed_cost)
        self._rule_check.require_open(list(compress(self.factories, is_open)))
        distance = self.rules.distances.of(factory_of, np.arange(len(factory_of)))
        self._rule_check.require_reach([self.factories[at] for at in factory_of], self.customers, distance)
        cost, ideal = sum(breakdown.values()), self.ideal
        notes = tuple(
            f"The ideal {name} is 0, so its deviation is in units, not a share. Set ideal_{name} to scale it."
            for name, value, least in zip(("cost", "time"), (cost, time), ideal, strict=True)
            if least == 0 < value
        )
        figures = {"cost": cost, "time": time, "ideal_cost": ideal[0], "ideal_time": ideal[1]}
        figures |= distance_figures(distance, self.chain.demand)
        return Evaluation(float(self.deviation((cost, time))), breakdown, figures, notes)

    def network(self, plan: Plan) -> Network:
        records = plan.records
        sites = sites_of(records["suppliers"], "suppliers", "output")
        sites |= sites_of(records["factories"], "factories", "output")
        inbound = links_of(records["sourcing"], "quantity", suppliers="supplier", factories="factory")
        outbound = links_of(records["assignments"], "quantity", factories="factory", customers="customer")
        return Network(sites, inbound + outbound)

    def _parts(self, solution: Ints) -> tuple[Ints, Ints]:
        return solution[: len(self.customers)], solution[len(self.customers) :]


def _find_ends(case: Case, data: Data) -> Work[Floats]:
    """The two ends of the front: the cost and time of the cheapest plan, and those of the quickest.

    1. Construct a cheap plan and a quick one.
    2. If the case is small, prove both optima by branch and bound.
    3. Otherwise improve both by harmony search.

    The seed and the effort are fixed, so that all runs on a case measure from the same ideal point.
    """
    search: Search = Search(Request(case, HYBRID.id, {}, SEED, Budget(), workers=1))
    archive = Archive(POINTS, width=sum(data.delivery.shape), goal=np.array([[1.0, 1.0], [0.5, 0.5]]))
    pareto, sites = ParetoSearch(search, data, archive, RATES), sum(data.supply.shape)
    yield from pareto.adopt(None, "first plan")
    for share in (CHEAPEST, QUICKEST):
        yield from pareto.construct(share, archive.points.min(axis=0).tolist())
    if proved := log_assignments(data) <= ENUMERATED_EXPONENT:
        branch(data, tree := new_tree(data), archive.store, True, ENUMERATED_SITES // sites)
        proved = finished(tree)
    for _ in range(HARMONIES_PER_SITE * sites):
        if proved or search.evaluations >= SLICES * pareto.slice:
            break
        memory = pareto.memory(POINTS)[1]
        yield from pareto.improvise(pareto.near(0), CHEAPEST, memory)
        yield from pareto.improvise(len(archive.points) - 1, QUICKEST, memory)
    ends = [pareto.state._replace(solution=archive.solutions(row)) for row in (0, len(archive.points) - 1)]
    return np.array([submit(data, end, archive.store)[:2] for end in ends])


def loads(chain: Chain, factory_of: Ints, supplier_of: Ints) -> tuple[Floats, Floats]:
    """Q and U: the output of each factory and of each supplier. An idle factory has the supplier -1."""
    output = np.bincount(factory_of, chain.demand, len(supplier_of))
    fed = supplier_of >= 0
    return output.astype(float), np.bincount(supplier_of[fed], output[fed], len(chain.supplier_time)).astype(float)


def flow_time(unit_time: Any, quantity: Any) -> Any:
    """The sum of the times at which units are finished, when they are made one after another."""
    return unit_time * quantity * (quantity + 1) / 2


def cost_and_time(chain: Chain, factory_of: Ints, supplier_of: Ints) -> tuple[dict[str, float], float]:
    """The parts of a plan's cost, and its time. Raise `PlanError` if it takes a closed site or no lane."""
    require((factory_of >= 0).all(), "a customer has no factory")
    used = np.bincount(factory_of, minlength=len(supplier_of)) > 0
    require((supplier_of[used] >= 0).all(), "a producing factory has no supplier")
    require(not chain.rules.closed[used].any(), "a closed factory produces")
    require(not chain.supplier_closed[supplier_of[used]].any(), "a closed supplier is used")
    inbound, outbound = chain.inbound[supplier_of[used], used], chain.outbound[factory_of, np.arange(len(factory_of))]
    require(np.isfinite(inbound).all() and np.isfinite(outbound).all(), "it uses a forbidden lane")
    is_open = chain.rules.with_idle(used, chain.fixed_cost)
    output, material = loads(chain, factory_of, supplier_of)
    parts = {
        "fixed": chain.fixed_cost[is_open].sum(),
        "production": chain.unit_cost @ output,
        "overtime": chain.overtime_cost @ np.maximum(0, output - chain.capacity),
        "raw_material": chain.material_cost @ material,
        "inbound_transport": inbound @ output[used],
        "outbound_transport": outbound @ chain.demand,
    }
    time = flow_time(chain.factory_time, output).sum() + flow_time(chain.supplier_time, material).sum()
    return {name: float(part) for name, part in parts.items()}, float(time)


def deviation_weights(ideal: tuple[float, float], weight: float) -> Floats:
    """The weights of cost and of time, each divided by its ideal, or by 1 if that ideal is 0."""
    return np.array([weight / (ideal[0] or 1.0), (1 - weight) / (ideal[1] or 1.0)])


def lp_metric(points: Any, ideal: tuple[float, float], weight: float) -> Any:
    """The weighted distance from the ideal of a cost and a time, or of each row of them."""
    deviations = np.maximum(0, np.subtract(points, ideal)) * deviation_weights(ideal, weight)
    return np.hypot(deviations[..., 0], deviations[..., 1])
