"""A surrogate model (Jin 2011), which chooses the sets of depots that are worth routing.

1. Sample sets by harmony search, and give each its radial estimate.
2. Predict a set's cost as its fixed cost, plus its radial estimate, plus a correction.
3. Propose the set with the best prediction that has not been routed.
4. Fit the correction to the routed costs by ridge regression. Repeat from step 1.

The spread is the standard deviation of the estimate's errors. The smaller it is, the fewer sets get the search's time:
where depots have room to spare, the estimate ranks sets better than a brief routing does.

The radial estimate (after Haimovich and Rinnooy Kan 1985) charges each customer its share of a full vehicle's round
trip from its depot. Depot capacities enter by Lagrangian relaxation: assign each customer to the depot that is
cheapest at the present multipliers, raise those of overloaded depots, repeat a few times, and keep the highest bound.
"""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels.bundles import bundle
from workbench.core.kernels.compiling import inner_kernel, lean_kernel
from workbench.core.kernels.random import Stream, below, uniform
from workbench.core.run.search import Search
from workbench.models.location_routing.arrays import Data, Fleet
from workbench.models.location_routing.problem import Routing

SUBGRADIENT_STEPS = 12
DEPOT = np.dtype([(name, np.float64) for name in ("multiplier", "step", "excess", "load", "rent")])

SAMPLES = 60  # sets improvised for each one that is routed
SHORTLIST = 300
CUTOFF = 0.5  # an estimate stops early once the set trails the best by this share of the best's radial estimate
WEIGHT_NOISE = (-0.7, 0.2)  # the range of the random error added to the weight of the radial estimate
NEIGHBOURS = 20  # sets improvised in search of a neighbour
RIVAL_ROUNDS = 2
NEAR_MISS = 0.08  # how much worse a neighbour's prediction may be, as a share of the radial estimate
RETRY_PENALTY = 0.01  # added to that share for each time that the neighbour has been tried
FEWEST_OBSERVATIONS = 8
SPREADS = 1.5  # by so many a set may trail the best, and still prove better
THOROUGH = 0.1  # the fraction of the budget until which even sets that trail by more are proposed
MARGIN = 0.07  # the widest optimism margin, as a share of a plan's routing cost
NOISE = 0.007  # of a brief routing, in the same terms
TRUST = 0.6  # the most weight that the estimate has against a routed cost
MOST_FAILURES = 4  # once this many sets prove too tight, those with no more capacity are proposed last


class Rates(NamedTuple):
    hmcr: float
    par: float
    bandwidth: float


@bundle
class RadialCosts(NamedTuple):
    radial: Floats  # by depot and customer: handling, and the customer's share of a full vehicle's round trip
    unserved: Floats  # by customer: the cost of having no depot
    alike: Ints  # by depot: itself, and then the other depots that may open, most similar first
    stream: Stream
    depot: Any  # for `estimate` to work in, as are the next two
    least: Floats
    nearest: Ints


def radial_costs(data: Data, fleet: Fleet, servable: Flags, stream: Stream) -> RadialCosts:
    """`servable` is by depot and customer. A pair that is not costs more than any depot or price."""
    n = len(data.demand)
    trips = data.travel[n:, :n] + data.travel[:n, n:].T
    share = data.demand / min(data.vehicle_capacity, data.demand.sum() + 1e-9)
    # Distances between depots may not be given, so depots are alike if their distances to the customers are.
    some = trips[:, :: max(1, n // 200)]
    apart = np.array([np.abs(some - row).mean(axis=1) for row in some])
    apart[:, ~data.may_open] = np.inf
    np.fill_diagonal(apart, -1)
    alike = np.argsort(apart, axis=1, kind="stable")[:, : data.may_open.sum()]
    radial, unserved = trips * share + np.outer(data.handling, data.demand), fleet.place["unmet"][:n].copy()
    if not servable.all():
        dearest = (radial + trips).max(initial=1.0, where=servable) + unserved.max(initial=0, where=unserved < np.inf)
        radial[~servable] = 2 * (data.fixed.max() + data.vehicle_cost + dearest)
    scratch = np.zeros(len(radial), DEPOT), np.empty(n), np.empty(n, np.int64)
    return RadialCosts(radial, unserved, np.ascontiguousarray(alike), stream, *scratch)


@lean_kernel
def improvise(data: Data, costs: RadialCosts, memory: Flags, rates: Rates, chosen: Flags) -> None:
    """Recall each bit from one of two remembered sets or draw it, adjust some depots, and repair the set."""
    stream, m, size = costs.stream, len(data.fixed), 0
    first, second = memory[_favoured(stream, len(memory))], memory[_favoured(stream, len(memory))]
    for depot in range(m):
        size += first[depot]
    for depot in range(m):
        recalled = first[depot] if uniform(stream) < 0.8 else second[depot]
        chosen[depot] = recalled if uniform(stream) < rates.hmcr else uniform(stream) * (m + 1) < size + 0.5
    for depot in range(m):
        if first[depot] and chosen[depot] and uniform(stream) < rates.par:
            _adjust(costs, chosen, depot, rates.bandwidth)
    _repair(data, stream, chosen)


@inner_kernel
def _favoured(stream: Stream, size: int) -> int:
    """A row of a sorted memory, more likely an early one."""
    return int(size * uniform(stream) ** 2)


@inner_kernel
def _adjust(costs: RadialCosts, chosen: Flags, depot: int, bandwidth: float) -> None:
    """Pitch adjustment: swap a depot for a similar one, close it, or open a similar one beside it."""
    others, draw = costs.alike.shape[1] - 1, uniform(costs.stream)
    chosen[depot] = draw > 0.85
    if others > 0 and draw > 0.15:
        chosen[costs.alike[depot, 1 + below(costs.stream, max(1, int(np.ceil(bandwidth * others))))]] = True


@inner_kernel
def _repair(data: Data, stream: Stream, chosen: Flags) -> None:
    """Open and close depots at random, until their number is allowed and they hold the demand that must be served."""
    held, count, m = 0.0, 0, len(chosen)
    for depot in range(m):
        chosen[depot] = data.must_open[depot] or (chosen[depot] and data.may_open[depot])
        held, count = held + _room(data, depot) * chosen[depot], count + chosen[depot]
    tries = 50 * m
    while not data.fewest <= count <= data.most or (tries > 0 and (held < data.needed or held == 0)):
        depot, tries = below(stream, m), tries - 1
        if count <= data.most and data.may_open[depot] and not chosen[depot]:
            chosen[depot], held, count = True, held + _room(data, depot), count + 1
        elif count > data.most and chosen[depot] and not data.must_open[depot]:
            if held - _room(data, depot) < data.needed:
                depot = _smaller(data, chosen, depot)
            chosen[depot], held, count = False, held - _room(data, depot), count - 1


@inner_kernel
def _room(data: Data, depot: int) -> float:
    return min(data.capacity[depot], 2 * data.needed + 1)


@inner_kernel
def _smaller(data: Data, chosen: Flags, smallest: int) -> int:
    """The smallest chosen depot that may close, if it is smaller than this one."""
    for depot in range(len(chosen)):
        if chosen[depot] and not data.must_open[depot] and data.capacity[depot] < data.capacity[smallest]:
            smallest = depot
    return smallest


@lean_kernel
def estimate(data: Data, costs: RadialCosts, chosen: Flags, enough: float) -> float:
    """A lower bound on the radial cost of serving all customers within the capacities.

    It stops once the bound passes `enough`, and leaves the best multipliers as the depots' `rent`.
    """
    best = -np.inf
    for depot in costs.depot:
        depot.multiplier = depot.step = depot.excess = 0.0
    for _ in range(SUBGRADIENT_STEPS):
        bound, unit = _lagrangian(data, costs, chosen)
        if bound > best:
            best = bound
            for depot in costs.depot:
                depot.rent = depot.multiplier
        if best > enough or not _subgradient(data, costs, unit):
            break
    return best


@inner_kernel
def _lagrangian(data: Data, costs: RadialCosts, chosen: Flags) -> tuple[float, float]:
    """Assign the customers and sum up the loads. Return the bound, and the mean cost of a unit."""
    least, nearest, total, needed, refund = costs.least, costs.nearest, 0.0, 1e-12, 0.0
    for customer in range(len(least)):
        least[customer], nearest[customer] = costs.unserved[customer], -1
    for index, depot in enumerate(costs.depot):
        depot.load, radial, multiplier = 0.0, costs.radial[index], depot.multiplier
        refund += multiplier * data.capacity[index] if multiplier > 0 else 0.0
        for customer in range(len(least) * chosen[index]):
            cost = radial[customer] + multiplier * data.demand[customer]
            nearest[customer] = index if cost < least[customer] else nearest[customer]
            least[customer] = min(cost, least[customer])
    for customer in range(len(least)):
        costs.depot[nearest[customer]].load += data.demand[customer] if nearest[customer] >= 0 else 0.0
        total, needed = total + least[customer], needed + data.demand[customer]
    return total - refund, total / needed


@inner_kernel
def _subgradient(data: Data, costs: RadialCosts, unit: float) -> bool:
    """A multiplier's step halves when it changes direction. Return whether any multiplier moved."""
    moved = False
    for index, depot in enumerate(costs.depot):
        over = depot.load - data.capacity[index]
        if over > 0 or depot.multiplier > 0:
            depot.step = depot.step * (0.5 if over * depot.excess < 0 else 1.15) if depot.step else 0.2 * unit
            depot.multiplier = max(0.0, depot.multiplier + (depot.step if over > 0 else -depot.step))
            depot.excess, moved = over, True
    return moved


def rents(data: Data, costs: RadialCosts, chosen: Flags) -> Floats:
    """What a unit of each depot's capacity is worth."""
    estimate(data, costs, chosen, np.inf)
    return costs.depot["rent"].copy()


def _cheapest_to_leave(data: Data, costs: RadialCosts) -> tuple[Floats, Floats]:
    """Running totals of the demand that may be left out, and of its price beyond its radial cost, cheapest first."""
    optional = (costs.unserved < np.inf) & (data.demand > 0)
    units, loss = data.demand[optional], np.maximum(costs.unserved - costs.radial.min(axis=0), 0.0)[optional]
    order = np.argsort(loss / units, kind="stable")
    return np.append(0.0, units[order].cumsum()), np.append(0.0, loss[order].cumsum())


class Surrogate:
    """A set is a row of features: a bit for each depot, then its radial estimate."""

    def __init__(self, search: Search[Routing], data: Data, costs: RadialCosts, hms: int, rates: Rates) -> None:
        self.search, self.data, self.costs, self.hms, self.rates = search, data, costs, hms, rates
        self.left_units, self.left_prices = _cheapest_to_leave(data, costs)
        self.prior = np.append(self.data.fixed, 1.0)  # the weights without a correction
        self.weights = self.prior
        self.seen: dict[bytes, float] = {}  # radial estimates
        self.tried: Counter[bytes] = Counter()  # how often each set was chosen as a neighbour
        self.waiting = np.empty((0, len(self.prior)))  # not yet routed, the most promising first
        self.cutoff = np.inf
        self.proposed = np.empty(0)
        self.observed: list[Floats] = []
        self.errors: list[float] = []
        self.spread = np.inf
        self.too_tight: list[float] = []  # total capacities at which no feasible routes were found

    def optimise(self, share: float) -> Iterator[None]:
        """Run harmony search on the predictions alone, with random restarts, for at most this share of the budget."""
        search, depots = self.search, len(self.data.fixed)
        end, fruitless = search.fraction + share, 0
        while fruitless < 3 and search.fraction < end:
            best = self.waiting[: self.hms]
            memory = search.rng.random((self.hms, depots)) < search.rng.random((self.hms, 1))
            rows, stalls = np.empty((0, depots + 1)), 0
            while stalls < 2 + depots // 3 and search.fraction < end:
                before, rows = rows, self._best(np.vstack([rows, self._sample(memory)]), self.hms)
                memory = rows[:, :-1] > 0 if len(rows) else memory
                stalls = stalls + 1 if np.array_equal(before[:3], rows[:3]) else 0
                yield
            fruitless = fruitless + 1 if np.array_equal(best, self.waiting[: self.hms]) else 0

    @property
    def most_promising(self) -> Flags | None:
        return self.waiting[0, :-1] > 0 if len(self.waiting) else None

    def propose(self, memory: Flags) -> Flags | None:
        """The most promising set that has not been routed, after improvising more from the memory."""
        self._sample(memory if len(memory) else np.array([self.data.may_open]))
        least = min((row @ self.prior for row in self.observed), default=np.inf)
        hopeless = (self.waiting @ self.prior > least + SPREADS * self.spread) & (self.search.fraction > THOROUGH)
        if hopeless.all():
            return None
        # How much the radial estimate matters depends on the length of routes, so each choice weighs it anew.
        noise = self.search.rng.uniform(*WEIGHT_NOISE) * self.waiting[:, -1]
        if len(self.too_tight) >= MOST_FAILURES:
            noise[self._capacity(self.waiting) <= sorted(self.too_tight)[-MOST_FAILURES]] = np.inf
        row = np.argmin(np.where(hopeless, np.inf, self.waiting @ self.weights + noise))
        self.proposed, self.waiting = self.waiting[row], np.delete(self.waiting, row, axis=0)
        return self.proposed[:-1] > 0

    def neighbour(self, depots: Flags, or_waiting: bool) -> Flags | None:
        """A promising set a move or two away, or None. One that was tried before needs a better prediction."""
        own, best, least = self._row(depots), None, NEAR_MISS
        rates = Rates(1.0, 1 / max(1, depots.sum()), self.rates.bandwidth)
        others = [self._improvised(depots[None], rates) for _ in range(NEIGHBOURS)]
        for other in (*others, *(self.waiting[: NEIGHBOURS * or_waiting, :-1] > 0)):
            if (other != depots).any():
                loss = (self._row(other) - own) @ self.weights / (own[-1] or 1.0)
                loss += RETRY_PENALTY * self.tried[other.tobytes()]
                best, least = (other, loss) if loss < least else (best, least)
        if best is not None:
            self.tried[best.tobytes()] += 1
        return best

    def rival(self, depots: Flags) -> Flags | None:
        """The best other set that a short harmony search from this one finds, or None if that is not promising."""
        rows = (own := self._row(depots))[None]
        for _ in range(RIVAL_ROUNDS):
            rows = self._best(np.vstack([rows, self._sample(rows[:, :-1] > 0)]), self.hms)
        promising = len(self.waiting) and (self.waiting[0] - own) @ self.weights < NEAR_MISS * own[-1]
        return self.most_promising if promising else None

    def learn(self, cost: float) -> None:
        """Record the routed cost of the proposed set, and fit the correction again."""
        capacity = float(self._capacity(self.proposed))
        if cost == np.inf:
            self.too_tight.append(capacity)
        else:
            self.too_tight = [other for other in self.too_tight if other < capacity]
            self.observed.append(self.proposed)
            self.errors.append(cost - self.proposed @ self.prior)
        if len(self.observed) >= FEWEST_OBSERVATIONS:
            known, errors = np.array(self.observed), np.array(self.errors)
            scale = np.append(np.ones(len(self.data.fixed)), 1 / (known[:, -1].std() or 1.0))
            known = (known - known.mean(axis=0)) * scale
            ridge = known.T @ known + 2 * np.eye(len(scale))
            self.weights = self.prior + scale * np.linalg.solve(ridge, known.T @ (errors - errors.mean()))
            self.spread = np.inf if self.too_tight else float(errors.std(ddof=1))

    def margin(self, routing: float) -> float:
        """The optimism margin of a plan with this routing cost: what better routes from its depots might save."""
        return min(MARGIN * routing, SPREADS * self.spread)

    def trust(self, routing: float) -> float:
        """The weight of the estimate against a routed cost: the share of the spread that is the routing's noise."""
        return min(TRUST, (NOISE * routing / (self.spread or np.inf)) ** 2)

    def estimated(self, depots: Flags) -> float:
        """The set's cost without the correction."""
        return float(self._row(depots) @ self.prior)

    def completed(self, depots: Flags) -> Flags:
        """The set, repaired so that it obeys the depots' statuses and number, and has enough capacity."""
        return self._improvised(depots[None].copy(), Rates(1.0, 0.0, 1.0))

    def _improvised(self, memory: Flags, rates: Rates) -> Flags:
        improvise(self.data, self.costs, memory, rates, depots := np.empty(len(self.data.fixed), bool))
        return depots

    def _sample(self, memory: Flags) -> Floats:
        """Improvise sets, and return the rows of the new ones."""
        fresh = []
        for _ in range(self.search.allowance(SAMPLES)):
            depots = self._improvised(memory, self.rates)
            if depots.tobytes() not in self.seen:
                fresh.append(self._row(depots))
        self.search.spend(max(len(fresh), self.search.allowance(1)))
        rows = np.reshape(fresh, (-1, len(self.prior)))
        self.waiting = self._best(np.vstack([self.waiting, rows]), SHORTLIST)
        return rows

    def _row(self, depots: Flags) -> Floats:
        key = depots.tobytes()
        if key not in self.seen:
            fixed = float(self.data.fixed @ depots)
            radial = estimate(self.data, self.costs, depots, self.cutoff - fixed)
            # The multipliers cannot climb to a high price of unmet demand, so a lack of capacity is charged apart.
            short = self.data.demand.sum() - self.data.capacity[depots].sum()
            self.seen[key] = radial + float(np.interp(short, self.left_units, self.left_prices))
            self.cutoff = min(self.cutoff, fixed + (1 + CUTOFF) * self.seen[key])
        return np.append(depots, self.seen[key])

    def _capacity(self, rows: Floats) -> Floats:
        return rows[..., :-1] @ np.minimum(self.data.capacity, self.data.demand.sum())

    def _best(self, rows: Floats, count: int) -> Floats:
        return rows[np.argsort(rows @ self.weights, kind="stable")[:count]]
