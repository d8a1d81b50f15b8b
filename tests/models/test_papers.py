"""The papers' algorithms do what the papers say, and come as near the optimum as the papers report."""

import numpy as np
import pytest

import workbench as wb
from workbench.core.kernels.random import new_stream
from workbench.core.run.work import finished
from workbench.models.location_routing.encoding import allocate, new_scratch, split
from workbench.models.location_routing.paper import (
    SWAP_BETWEEN,
    SWAP_WITHIN,
    Rules,
    local_search,
    move,
    neighbours_within,
)


def routing(bandwidth):
    """A generated case's arrays, the rules of a move, a sequence and a stream of random numbers."""
    problem, rng = wb.generate("location-routing", customers=21, depots=3).problem, np.random.default_rng(1)
    data, sequence = problem.data, np.empty(24, np.int64)
    allocate(data, new_scratch(data), np.ones(3, bool), rng.permutation(21), sequence)
    rules = Rules(finished(neighbours_within(data, bandwidth)), False, True, problem.overload_price)
    return data, rules, sequence, new_stream(rng)


@pytest.mark.parametrize(("bandwidth", "reach"), [(0.001, 1), (0.25, 5), (1.0, 20)])
def test_a_swap_reaches_as_far_as_the_bandwidth_and_no_further(bandwidth, reach):
    data, rules, sequence, stream = routing(bandwidth)
    rank, reached = data.travel[:21, :21].argsort().argsort(), set()
    for _ in range(2000):
        before = sequence.copy()
        if move(data, sequence, rules, stream) in (SWAP_WITHIN, SWAP_BETWEEN):
            first, second = before[before != sequence]
            reached.add(min(rank[first, second], rank[second, first]))
        assert sorted(sequence) == list(range(24))
    assert max(reached) == reach


def test_local_search_never_keeps_a_move_that_loses():
    data, rules, sequence, stream = routing(0.3)
    scratch = new_scratch(data)
    cost, overload = split(data, scratch, sequence, False)
    scores = [cost + rules.price * overload]
    for _ in range(300):
        scores.append(local_search(data, scratch, sequence, scores[-1], rules, stream, 1, 1)[0])
    assert np.diff(scores).max() < 1e-6
    assert scores[-1] < 0.95 * scores[0]


def test_dynamic_hs_allocates_the_routes_of_its_first_memory(monkeypatch):
    allocated = []
    monkeypatch.setattr(
        "workbench.models.location_routing.paper.allocate_routes", lambda *given: allocated.append(given)
    )
    wb.solve(wb.load("classroom-routes"), "dynamic-hs", hms=7, evaluations=7)
    assert len(allocated) == 7


def test_dynamic_hs_uses_all_its_moves_and_stops_by_itself():
    result = wb.solve(wb.load("classroom-routes"), "dynamic-hs", batch=4, moves=8)
    assert len(result.operators) == 5
    assert all(tries > 0 for tries, _ in result.operators.values())
    assert result.evaluations > 3 * 100 * 4


def test_standard_hs_recalls_whole_plans_so_memory_alone_finds_nothing_new():
    case = wb.generate("location-routing")
    first = wb.solve(case, "standard-hs", hms=10, evaluations=10)
    *_, last = wb.run(case, "standard-hs", hms=10, hmcr=1, par=0, evaluations=1000)
    assert last.best == pytest.approx(first.objective)
    assert len(np.unique(last.memory, axis=0)) == 1


def test_the_suppliers_hs_draws_hmcr_once_for_a_harmony():
    run = wb.run(wb.load("sohrabi-suppliers"), "hs", hms=5, evaluations=505, every=0)
    recalled = [progress.step.sources >= 0 for progress in run if progress.step and not progress.done]
    assert all(genes.all() or not genes.any() for genes in recalled)
    assert np.mean(recalled) == pytest.approx(0.6, abs=0.07)


def test_the_first_generation_of_ea_has_plans_with_few_warehouses_and_with_many():
    *_, last = wb.run(wb.load("chile-inventory"), "ea", evaluations=500)
    opened = [len(set(plan)) for plan in last.memory.tolist()]
    assert min(opened) <= 4 and max(opened) >= 12


def test_ea_beats_the_sequential_approach_where_stock_is_dear():
    case = wb.load("chile-inventory", service_level=0.975)
    assert wb.solve(case, "ea", evaluations=15_000).objective < 0.98 * wb.solve(case, "sequential").objective


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "settings", "algorithm", "best_known", "published_gap"),
    [
        ("benchmarks/barreto/Gaskell67Cli36x5", {"vehicle_capacity": 250}, "standard-hs", 460.37, 0.131),
        ("benchmarks/barreto/Gaskell67Cli21x5", {"vehicle_capacity": 6000}, "dynamic-hs", 424.90, 0.016),
        ("cases/inventory-location-50x10-s1", {}, "ea", 1662451.93, 0.02),
        ("cases/supplier-selection-5x12-s2", {}, "hs", 1046976.54, 0.018),
    ],
)
def test_an_algorithm_is_within_its_papers_gap(reference, file, settings, algorithm, best_known, published_gap):
    case = wb.load(reference(file), **settings)
    mean = np.mean([wb.solve(case, algorithm, seed=seed).objective for seed in (1, 2, 3)])
    assert mean == pytest.approx(best_known, rel=published_gap)
