"""A model with a user's own objective, constraints or second objective."""

from functools import cache

import pytest

import workbench as wb
from workbench.models import WITH_FUNCTIONS
from workbench.ui.live.controls import case_sliders

generated = cache(wb.generate)


@pytest.mark.parametrize("model", WITH_FUNCTIONS)
def test_a_variant_that_adds_nothing_gives_the_models_results(model, tmp_path):
    """Its result also reopens, and makes a report with the model's own panels."""
    case = generated(model)
    same = wb.variant(case, lambda c: c.cost, lambda c: -1e9)
    for algorithm in ("hs", "ga", "ea", "sa"):
        own, varied = (wb.solve(each, algorithm, seed=3, evaluations=600) for each in (case, same))
        assert (varied.objective, varied.plan, varied.front) == (own.objective, own.plan, own.front)
    reopened = wb.load_result(wb.save(varied, tmp_path / "result.json"))
    assert wb.save(reopened, tmp_path / "report.html").stat().st_size
    with pytest.raises(wb.InputError, match="never saved"):
        wb.solve(reopened.case, "hs")


def test_under_single_sourcing_a_variant_skips_dear_plans_only_while_its_terms_change_nothing():
    """A term that rewards cost needs the sources of the very plans that the model would skip."""
    case = wb.generate("network-design", plants=2, warehouses=6, customers=15).edit(single_source="yes")
    variants = (wb.variant(case), wb.variant(case, lambda c: c.cost, lambda c: -1), wb.variant(case, lambda c: -c.cost))
    own, *same, dearest = (list(wb.run(each, "ga", evaluations=150, population=20))[-1] for each in (case, *variants))
    for last in same:
        assert (last.plan, last.values.tolist()) == (own.plan, own.values.tolist())
    assert -dearest.result().objective == pytest.approx(-dearest.best)
    assert -dearest.best > 1.1 * own.best


def test_a_plan_that_was_skipped_is_costed_in_full_once_the_terms_matter():
    case = wb.generate("network-design", plants=2, warehouses=6, customers=15).edit(single_source="yes")
    *_, last = wb.run(case, "hs", evaluations=150)
    extra = [0]
    genes = wb.variant(case, lambda c: c.cost + extra[0]).problem.encoding()
    assert genes.evaluate(last.memory[last.values.argmin()].copy())[1]
    assert not genes.evaluate(genes.upper.copy())[1]
    extra[0] = 1
    genes.evaluate(genes.upper.copy())
    assert genes.evaluate(genes.upper.copy())[1]


@pytest.mark.parametrize(
    ("model", "settings"),
    [*((model, {}) for model in WITH_FUNCTIONS[:-1]), ("location-routing", {"max_route_time": 1e4, "speed": 1})],
)
def test_the_figures_that_a_search_gives_are_those_of_the_recheck(model, settings):
    problem = generated(model).edit(**settings).problem
    *_, last = wb.run(problem.case, "hs", evaluations=600)
    genes, vector = problem.measured(), last.memory[(problem.case.spec.sign * last.values).argmin()]
    genes.thorough = True
    assert genes.evaluate(vector)[1]
    checked = problem.evaluate(problem.plan(genes.decode(vector))).figures
    assert (quick := {name: value for name in checked if (value := genes.figure(name)) is not None})
    assert quick == pytest.approx({name: checked[name] for name in quick})


def test_own_terms_change_the_plan_and_outlast_an_edit():
    case = wb.load("classroom-routes")
    variant = wb.variant(case, lambda c: c.cost + 1e5 * c.figures["mean_distance"]).edit(vehicle_cost=7)
    own, result = (wb.solve(each, "hs", evaluations=500) for each in (case, variant))
    assert result.figures["mean_distance"] < own.figures["mean_distance"]
    assert result.breakdown["own_terms"] == pytest.approx(1e5 * result.figures["mean_distance"])
    assert sum(result.breakdown.values()) == pytest.approx(result.objective)
    assert case_sliders(variant) == case_sliders(case.edit(vehicle_cost=7))


def test_a_constraint_holds_although_the_search_converges_on_its_edge():
    case = wb.load("classroom-warehouse")
    least = 1.2 * wb.solve(case, "de", evaluations=500).objective
    result = wb.solve(wb.variant(case, constraints=lambda c: least - c.cost), "de", evaluations=3000)
    assert least <= result.objective < least * 1.001
    assert result.figures["violation"] == 0


def test_a_second_objective_gives_a_front_that_reopens(tmp_path):
    variant = wb.variant(wb.load("classroom-routes"), objectives=["cost", "mean_distance"])
    result = wb.solve(variant, "mohs", evaluations=600)
    assert len(result.front) > 1
    assert result.front[0].figures["cost"] == result.objective
    assert wb.load_result(wb.save(result, tmp_path / "result.json")).front == result.front


@pytest.mark.parametrize("algorithm", ["hybrid", "exact", "standard-hs"])
def test_algorithms_that_pass_the_genes_by_refuse_it(algorithm):
    with pytest.raises(wb.InputError, match="variant"):
        wb.solve(wb.variant(wb.load("classroom-routes")), algorithm)


def test_the_papers_dynamic_hs_gives_way_to_one_that_sees_the_terms():
    result = wb.solve(wb.variant(wb.load("classroom-routes"), lambda c: 2 * c.cost), "dynamic-hs", evaluations=300)
    assert result.trace["best"].iloc[-1] == pytest.approx(result.objective)


@pytest.mark.slow
def test_a_study_on_two_workers_tells_variants_apart():
    case, options = wb.load("classroom-routes"), {"evaluations": 200, "replicates": 2, "workers": 2}
    once, twice = (wb.compare(wb.variant(case, lambda c, k=k: k * c.cost), ["hs", "ga"], **options) for k in (1, 2))
    assert twice.runs["objective"].tolist() == (2 * once.runs["objective"]).tolist()
