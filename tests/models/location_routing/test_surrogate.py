"""Which sets of depots get the search's time."""

from collections import Counter

import numpy as np
import pytest

import workbench as wb
from workbench.core.algorithm import Budget
from workbench.core.run.search import Request, Search
from workbench.models.location_routing.hybrid.districts import Harmony
from workbench.models.location_routing.hybrid.search import HybridSearch, _whole
from workbench.models.location_routing.hybrid.surrogate import FEWEST_OBSERVATIONS, Rates
from workbench.models.location_routing.hybrid.vrp import NO_ROUTES

BUDGET = 10**6


def after_routing(error, spent=0.2):
    """A search whose first sets have cost `error` more, and less, than their estimates by turns."""
    case = wb.generate("location-routing", customers=30, depots=8, capacity_ratio=16)
    search = Search(Request(case, "hybrid", {}, 1, Budget(evaluations=BUDGET), 1))
    hybrid = HybridSearch(search, _whole(case.problem), 16, Rates(0.95, 0.2, 0.4))
    surrogate = hybrid.surrogate
    list(surrogate.optimise(0.01))
    for turn in range(FEWEST_OBSERVATIONS):
        depots = surrogate.propose(hybrid.memory.vectors)
        surrogate.learn(surrogate.estimated(depots) + error * (-1) ** turn)
    search.spend(int(spent * BUDGET))
    return hybrid


def further_sets(hybrid):
    return sum(hybrid.surrogate.propose(hybrid.memory.vectors) is not None for _ in range(10))


def test_an_estimate_that_has_proved_right_spares_the_sets_that_trail():
    assert further_sets(after_routing(error=0.01)) == 0


@pytest.mark.parametrize(("error", "spent"), [(500, 0.2), (0.01, 0)])
def test_a_poor_estimate_or_ample_time_spares_no_set(error, spent):
    assert further_sets(after_routing(error, spent)) == 10


def test_a_set_that_proves_too_tight_ends_the_trust_in_the_estimate():
    surrogate = (hybrid := after_routing(error=0.01)).surrogate
    surrogate.learn(np.inf)
    assert (surrogate.trust(1000), further_sets(hybrid)) == (0, 10)


@pytest.mark.parametrize(("error", "chosen"), [(0.01, 0), (500, 1)])
def test_one_unlucky_routing_loses_a_set_its_turn_only_if_the_estimate_is_poor(error, chosen):
    surrogate, memory = (hybrid := after_routing(error)).surrogate, hybrid.memory
    ranked = sorted((row[:-1] > 0 for row in surrogate.observed), key=surrogate.estimated)
    sets = ranked[0], ranked[-1]
    best, worst = map(surrogate.estimated, sets)
    for depots, cost in zip(sets, (worst + (worst - best) / 2, worst), strict=True):
        memory.consider(depots, cost, Harmony(cost, depots, NO_ROUTES, 1000.0))
    assert (memory.select(surrogate, Counter()).depots == sets[chosen]).all()
