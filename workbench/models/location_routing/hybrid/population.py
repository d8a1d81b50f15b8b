"""The hybrid's memory of depot sets, and its last phase: a steady-state memetic algorithm (Moscato 1989).

1. Initialise: anneal a plan for each of the most promising sets of depots.
2. Vary one district of a random member, often by taking it from another member (`districts`).
3. A better child replaces its parent, and early on so does one that is a little worse (Dueck and Scheuer 1990). Any
   other joins only if it has other depots.
4. Drop the worst members, so that the population shrinks to one as its time runs out. Repeat from step 2.
"""

from collections import Counter
from collections.abc import Iterator
from math import ceil

import numpy as np

from workbench.algorithms.memory import HarmonyMemory
from workbench.models.location_routing.arrays import Data, left_out, unmet_costs
from workbench.models.location_routing.hybrid.annealing import Schedule
from workbench.models.location_routing.hybrid.districts import Harmony, Recombiner
from workbench.models.location_routing.hybrid.surrogate import Surrogate
from workbench.models.location_routing.hybrid.vrp import NO_ROUTES, Routed, VrpSolver
from workbench.models.location_routing.problem import Routing

LONGEST_LIFE = 30_000  # in sweeps (a step for each customer); a longer budget goes to several populations in turn
SWEEPS_PER_MEMBER = 1000
INITIALISING = 0.35  # the share of a population's life that initialising takes
INITIAL_SWEEPS = 600  # initialising takes at least these, as one long annealing is best when time is short
CROWDING = 0.08  # the penalty on a member if a better one has the same depots, as a share of its margin
TOLERANCE = 0.5  # in legs: by so much a child may at first be worse than the parent that it replaces
JOINING = 0.6  # the age, from 0 to 1, at which the best plan known joins; any sooner, all members would copy it
FULL, GENTLE = Schedule(1.6, 0.04, 0.15), Schedule(0.42, 0.035, 0.0)  # the second is for routes that are worth keeping
GENTLE_SWEEPS = 175  # more than these earn them no more heat


class DepotMemory(HarmonyMemory[Harmony]):
    def __init__(self, problem: Routing, data: Data, size: int) -> None:
        super().__init__(size, len(problem.depots), bool, ranked=True)
        self.problem, self.data = problem, data

    def admit(self, found: Routed) -> Harmony | None:
        """Remember a plan if it is good enough. Return it either way, or None if it is not feasible."""
        if found.cost == np.inf:
            return None
        data, depots = self.data, self.problem.open_depots(found.tour)
        routing = found.cost - data.fixed[depots].sum() - unmet_costs(data)[left_out(found.tour, data)].sum()
        harmony = Harmony(found.cost, depots, found.tour, max(0.0, float(routing)))
        self.consider(harmony.depots, harmony.cost, harmony)
        return harmony

    def select(self, surrogate: Surrogate, turns: Counter[bytes], optimism: float = 1.0) -> Harmony:
        """The set to route next: the cheapest after its margin is taken off. Each turn shrinks a set's margin."""
        trust = surrogate.trust(self.solutions[0].routing)

        def hope(one: Harmony) -> float:
            expected = one.cost + trust * (surrogate.estimated(one.depots) - one.cost)
            return expected - optimism * surrogate.margin(one.routing) / (1 + turns[one.depots.tobytes()])

        harmony = min(self.solutions, key=hope)
        turns[harmony.depots.tobytes()] += 1
        return harmony


class Population:
    """It lives for the rest of the budget, or for an equal part of that. A longer life gives it more members."""

    def __init__(self, vrp: VrpSolver, surrogate: Surrogate, memory: DepotMemory) -> None:
        self.vrp, self.surrogate, self.memory, self.search = vrp, surrogate, memory, vrp.search
        self.recombiner = Recombiner(vrp, surrogate)
        self.customers, start = len(vrp.data.demand), self.search.fraction
        sweeps = vrp.steps(1 - start) / self.customers
        populations = max(1, round(sweeps / LONGEST_LIFE))
        sweeps, life = sweeps / populations, (1 - start) / populations
        self.size = min(memory.size, max(1, int(sweeps / SWEEPS_PER_MEMBER)))
        self.initialised, self.end = start + life * min(max(INITIALISING, INITIAL_SWEEPS / sweeps), 0.9), start + life
        self.members: list[Harmony] = []

    @property
    def alive(self) -> bool:
        return self.search.fraction < self.end and not self.search.done

    def initialise(self) -> Iterator[None]:
        """Anneal the promising sets from scratch, so that members differ. A lone member keeps its routes."""
        search, vrp, turns = self.search, self.vrp, Counter[bytes]()
        if vrp.slow and self.size == 1:  # the best plan has had its annealing
            return
        for left in range(self.size + self.size // 2, 0, -1):
            _, depots, tour, _ = self.memory.select(self.surrogate, turns)
            share = (self.initialised - search.fraction) / left
            steps = vrp.steps(share)
            if self.size > 1:
                tour = vrp.adapt(NO_ROUTES, depots)
                schedule = FULL._replace(slack=FULL.slack * search.rng.random())
            else:
                schedule = GENTLE.tempered(min(steps / self.customers, GENTLE_SWEEPS))
            yield from vrp.improve(tour, depots, steps, schedule, search.fraction + share)
            if member := self.memory.admit(vrp.found):
                self.members.append(member)

    def step(self) -> Iterator[None]:
        """Vary one member. The best gives way only to a better plan."""
        age = float(np.interp(self.search.fraction, (self.initialised, self.end), (0, 1)))
        best = self.memory.solutions[0]
        if not self.members or (age > JOINING and best.cost < min(member.cost for member in self.members)):
            self.members.append(best)
        self._shrink(ceil(self.size ** (1 - age)), CROWDING * (1 - age))
        row, other = self.search.rng.permutation(len(self.members))[[0, -1]]
        parent = self.members[row]
        yield from self.recombiner.vary(parent, self.members[other])
        child = self.memory.admit(self.vrp.found)
        if child is None or any(abs(child.cost - member.cost) <= 1e-9 * child.routing for member in self.members):
            return
        trails = parent.cost > min(member.cost for member in self.members)
        if child.cost < parent.cost + trails * TOLERANCE * (1 - age) * self.vrp.leg:
            self.members[row] = child
        elif (child.depots != parent.depots).any():
            self.members.append(child)

    def _shrink(self, places: int, crowding: float) -> None:
        """Keep the best, with a penalty on repeated sets: a set with tight capacities needs time to catch up."""
        if len(self.members) <= places:
            return
        members, rivals, penalised = sorted(self.members, key=lambda member: member.cost), Counter[bytes](), []
        for member in members:
            key = member.depots.tobytes()
            penalised.append(member.cost + crowding * self.surrogate.margin(member.routing) * rivals[key] ** 0.5)
            rivals[key] += 1
        self.members = [members[row] for row in np.argsort(penalised, kind="stable")[:places]]
