"""The run loop, the gene interface and parameters, as a user's own algorithm meets them."""

from itertools import islice, pairwise

import numpy as np
import pytest

import workbench as wb
from workbench.algorithms.dynamic_hs import Schedule
from workbench.algorithms.hs import CHANCE, MEMORY, PITCH
from workbench.core.result import Point, extend_trace
from workbench.core.run import solving


@pytest.fixture(scope="module")
def case():
    return wb.load("classroom-routes")


@pytest.fixture
def clock(monkeypatch):
    """A clock that moves only when the test moves it."""
    reading = [0.0]
    monkeypatch.setattr("workbench.core.kernels.clock.now", lambda: reading[0])
    return reading


@wb.algorithm(wb.Parameter("tries", default=7, low=1, high=100, help="Vectors between two reports."))
def guessing(search, tries):
    while True:
        for _ in range(tries):
            search.genes.evaluate(search.genes.random())
        yield search.progress()


def test_a_user_s_algorithm_cannot_pass_its_budget(case):
    result = wb.solve(case, guessing, evaluations=100, tries=30)
    assert (result.algorithm, result.evaluations, result.parameters) == ("guessing", 100, {"tries": 30})


def test_the_time_limit_ends_a_run_and_a_pause_costs_no_time(case, clock):
    @wb.algorithm()
    def slow(search):
        while True:
            search.genes.evaluate(search.genes.random())
            clock[0] += 1
            yield search.progress()

    for progress in wb.run(case, slow, time_limit=5):
        clock[0] += 100
        last = progress
    assert (last.evaluations, last.seconds) == (5, pytest.approx(5))


def test_a_stopped_run_keeps_its_best_plan(case):
    progress = next(step for step in wb.run(case, time_limit=1000) if step.best is not None)
    result = progress.result()
    assert result.stopped
    assert result.objective == pytest.approx(progress.best)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hcmr": 0.9}, "hcmr.*hmcr"),
        ({"hmcr": 1.5}, "hmcr.*0.*1.*1.5"),
        ({"hms": 2.5}, "hms.*2.5"),
        ({"bandwidth": 0}, "bandwidth"),
        ({"par": float("nan")}, "par.*nan"),
        ({"time_limit": 0}, "time_limit"),
        ({"seed": -1}, "seed.*-1"),
        ({"algorithm": "hybird"}, "hybird.*hybrid"),
    ],
)
def test_a_wrong_argument_is_refused_before_the_run_by_its_name_and_value(case, options, message):
    with pytest.raises(wb.InputError, match=message):
        wb.run(case, **{"algorithm": "hs", **options})


def test_common_slips_in_a_user_s_algorithm_are_explained(case):
    with pytest.raises(wb.InputError, match="yield"):
        wb.algorithm()(lambda search: None)

    @wb.algorithm()
    def with_a_list(search):
        yield search.genes.evaluate([0.5] * len(search.genes))

    @wb.algorithm()
    def with_a_score(search):
        yield search.genes.evaluate(search.genes.random())

    with pytest.raises(wb.InputError, match="16"):
        wb.solve(case, with_a_list)
    with pytest.raises(wb.InputError, match=r"yield search\.progress"):
        wb.solve(case, with_a_score)


def test_harmony_search_draws_its_genes_at_the_given_rates(case):
    run = wb.run(case, "hs", evaluations=1000, every=0, hmcr=0.8, par=0.25, bandwidth=0.01)
    steps = [progress for progress in run if progress.step and not progress.done]
    origins = np.concatenate([progress.step.origins for progress in steps])
    shares = [np.mean(origins == origin) for origin in (MEMORY, PITCH, CHANCE)]
    assert shares == pytest.approx([0.6, 0.2, 0.2], abs=0.02)
    for before, after in pairwise(steps):
        step = after.step
        moved = np.abs(step.played - before.memory[step.sources, np.arange(16)])
        assert not moved[step.origins == MEMORY].any()
        assert (moved[4:][step.origins[4:] == PITCH] <= 0.01).all()
        assert step.accepted == (step.score < before.values.max())


def test_ga_keeps_its_best_and_ea_replaces_its_generation(case):
    def generations(algorithm):
        return [p.step for p in wb.run(case, algorithm, every=0, population=10) if p.step and not p.done]

    kept, replaced = generations("ga"), generations("ea")
    assert len(kept) == len(replaced) == 100
    assert np.all(np.diff([step.parent_scores.min() for step in kept]) <= 0)
    assert all(step.survivors.min() >= 10 for step in replaced)
    assert [len(birth.parents) for birth in replaced[0].births] == [2] * 9 + [1]


def test_the_rates_of_dynamic_hs_fall_in_a_straight_line():
    assert Schedule(0.95, 0.7, 0.9, 0.3, 30, 20).rates(0.5) == pytest.approx((0.825, 0.6))


def test_a_long_trace_stays_short_and_keeps_both_ends():
    points = []
    for step in range(1, 200_001):
        extend_trace(points, Point(step, step / 1e4, -step, None, None, None))
    assert len(points) < 1000
    assert (points[0].evaluations, points[-1].evaluations) == (1, 200_000)


def slow_to_set_up(monkeypatch, clock, seconds):
    """A case of 300 customers whose set-up takes so many steps of a second."""
    case = wb.generate("greenfield", customers=300)

    def prepare(lean):
        for _ in range(seconds):
            clock[0] += 1
            yield

    monkeypatch.setattr(case.problem, "prepare", prepare)
    return case


@pytest.mark.parametrize("workers", [1, 2])
def test_set_up_is_on_the_clock_and_reports_but_a_pause_in_it_is_free(monkeypatch, clock, workers):
    seen = []
    for progress in wb.run(slow_to_set_up(monkeypatch, clock, 3), time_limit=2, workers=workers):
        clock[0] += 100
        seen.append((progress.seconds, progress.best))
    assert seen[:3] == [(1, None), (2, None), (3, None)]
    assert progress.seconds == 3
    assert progress.result().warnings == (solving.SET_UP,)


def test_the_time_of_set_up_leaves_a_budget_of_evaluations_repeatable(monkeypatch, clock):
    quick, slow = (wb.solve(slow_to_set_up(monkeypatch, clock, seconds), evaluations=300) for seconds in (0, 50))
    assert quick.plan == slow.plan


def test_a_set_up_that_was_stopped_goes_on_to_the_same_ideal():
    stopped, whole = (wb.generate("cost-time", customers=12) for _ in range(2))
    assert len(list(islice(stopped.problem.prepare(), 5))) == 5
    assert stopped.problem.ideal == whole.problem.ideal


@pytest.mark.parametrize(
    ("model", "algorithm"),
    [
        *(("location-routing", name) for name in ("hs", "standard-hs", "dynamic-hs")),
        ("inventory-location", "lagrangian"),
        ("inventory-location", "hybrid"),
    ],
)
def test_work_in_short_steps_reports_more_often_and_gives_the_same_plan(monkeypatch, model, algorithm):
    def steps():
        return list(wb.run(wb.generate(model, customers=40), algorithm, evaluations=300, every=0))

    whole = steps()
    monkeypatch.setattr("workbench.core.run.work.BLOCK", 100)
    monkeypatch.setattr("workbench.core.run.stepping.QUIET", 0)
    monkeypatch.setattr("workbench.models.location_routing.arrays.LARGE", 0)
    monkeypatch.setattr("workbench.models.inventory_location.hybrid.allocation.PRICED_LANES", 0)
    short = steps()
    assert short[-1].result().plan == whole[-1].result().plan
    assert len(short) > len(whole) + 3


def test_only_a_budget_that_is_too_short_for_a_large_case_gets_a_warning(case):
    large = wb.generate("greenfield", customers=300, new_sites=10)
    assert wb.solve(large, evaluations=5).warnings == (solving.UNFINISHED,)
    assert wb.solve(large, "hs", evaluations=200).warnings == (solving.IMPROVING,)
    assert not wb.solve(large, evaluations=5000).warnings
    assert not wb.solve(case, evaluations=5).warnings


def test_a_trace_keeps_a_gain_that_no_other_point_follows_closely():
    points = []
    for evaluations, best in ((100, 9.0), (101, 5.0), (900, 5.0)):
        extend_trace(points, Point(evaluations, 0.0, best, None, None, None))
    assert [point.evaluations for point in points] == [100, 101, 900]
