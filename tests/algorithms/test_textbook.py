"""Each textbook algorithm follows the rule that its source gives. The steps are read from the vectors that it costs."""

from itertools import pairwise, permutations

import numpy as np
import pytest

import workbench as wb
from workbench.algorithms.general import GENERAL
from workbench.algorithms.genetic import SELECTIONS

CENTRE = np.array([1.0, -2.0, 3.0, 0.5])


def bowl(x):
    return float(((x - CENTRE) ** 2).sum())


def traced(algorithm, evaluations, **parameters):
    """Every vector that a run costs, and its every step."""
    tried = []
    case = wb.problem(lambda x: tried.append(x) or bowl(x), [-5] * 4, [5] * 4)
    steps = list(wb.run(case, algorithm, evaluations=evaluations, every=0, **parameters))
    return np.array(tried), steps


@pytest.mark.parametrize("algorithm", [item.id for item in GENERAL if item.id != "random"])
def test_it_beats_random_search(algorithm):
    case = wb.load("sphere")
    assert wb.solve(case, algorithm, evaluations=3000).objective < wb.solve(case, "random", evaluations=3000).objective


def test_annealing_accepts_losses_only_while_it_is_warm():
    def losses(**parameters):
        scores = [step.values[0] for step in traced("sa", 1000, **parameters)[1]]
        return np.array([after > before for before, after in pairwise(scores)])

    assert not losses(temperature=0).any()
    cooled = losses(temperature=2, cooling=1e-4)
    assert cooled[:300].sum() > 5 * cooled[-300:].sum() > 0


def test_tabu_search_climbs_out_of_a_dip_only_with_a_tenure():
    heights = [1, 2, 3, 4, 5, 6, 7, 8, 9, 0]  # nearly every start slides to the left end
    case = wb.problem(lambda x: heights[int(x[0])], [0], [9], integer=True)
    found = {n: wb.solve(case, "tabu", evaluations=300, neighbours=8, step=0.01, tenure=n, seed=2) for n in (0, 3)}
    assert (found[0].objective, found[3].objective) == (1, 0)


def test_a_trial_of_differential_evolution_comes_from_the_three_other_members():
    tried, _ = traced("de", 8, population=4, weight=0.3, crossover=1)
    members = np.array(sorted(tried[:4], key=bowl))
    for row, trial in enumerate(tried[4:]):
        mutants = [(a + 0.3 * (b - c)).clip(-5, 5) for a, b, c in permutations(np.delete(members, row, axis=0))]
        assert any(np.allclose(trial, mutant) for mutant in mutants)


def test_no_particle_moves_further_than_the_limit():
    tried, _ = traced("pso", 100, population=5, max_velocity=0.02)
    assert np.abs(np.diff(tried[5:].reshape(-1, 5, 4), axis=0)).max() == pytest.approx(0.2)


def test_the_bandwidth_of_ihs_falls_exponentially():
    tried, steps = traced("ihs", 401, hms=1, hmcr=1, par=1, par_end=1, bandwidth=0.1, bandwidth_end=1e-5)
    moves = np.array([np.abs(new - step.memory[0]).max() for new, step in zip(tried[1:], steps, strict=False)])
    limits = 10 * 0.1 * 1e-4 ** (np.arange(1, 401) / 401)
    assert (moves <= limits * 1.000001).all() and np.median(moves / limits) > 0.7


def test_a_pitch_adjustment_of_ghs_copies_some_gene_of_the_best():
    tried, _ = traced("ghs", 4, hms=3, hmcr=1, par=1, par_end=1)
    assert np.isclose(tried[3][:, None], min(tried[:3], key=bowl)).any(axis=1).all()


@pytest.mark.parametrize(
    ("name", "chances"),
    [("random", [3, 3, 3]), ("tournament", [5, 3, 1]), ("roulette", [10, 9, 0]), ("rank", [3, 2, 1])],
)
def test_each_selection_gives_its_chances(name, chances):
    rows = SELECTIONS[name](np.random.default_rng(1), np.array([-4.0, -3.0, 6.0]), 20_000)
    assert np.bincount(rows, minlength=3) / 20_000 == pytest.approx(np.divide(chances, sum(chances)), abs=0.015)


def children(**parameters):
    _, steps = traced("ga", 1500, population=50, mutation=0, **parameters)
    return [(step.step, birth) for step in steps if step.step for birth in step.step.births]


@pytest.mark.parametrize(("kind", "most_cuts"), [("one-point", 1), ("two-point", 2), ("uniform", 3)])
def test_a_child_takes_each_gene_from_a_parent_with_so_many_cuts(kind, most_cuts):
    born = children(crossover_type=kind)
    assert all((b.vector == np.where(b.inherited, *step.parents[list(b.parents)])).all() for step, b in born)
    assert max(np.diff(birth.inherited).sum() for _, birth in born) == most_cuts


def test_a_blend_makes_values_that_neither_parent_has_and_genes_mutate_at_their_rate():
    step, birth = children(crossover_type="blend")[0]
    first, second = step.parents[list(birth.parents)]
    assert (abs(birth.vector - (first + second) / 2) <= abs(first - second)).all()
    assert not np.isin(birth.vector, [first, second]).all()
    born = children(gene_mutation=0.25)
    changed = [b.vector != np.where(b.inherited, *step.parents[list(b.parents)]) for step, b in born]
    assert np.mean(changed) == pytest.approx(0.25, abs=0.03)


def test_named_parameters_are_checked_and_can_be_studied():
    case = wb.load("sphere")
    with pytest.raises(wb.InputError, match=r"selection.*tournament"):
        wb.solve(case, "ga", selection=2)
    factors = {"selection": ["random", "rank"], "crossover_type": ["uniform", "blend"]}
    options = {"evaluations": 40, "population": 10, "replicates": 1, "workers": 1}
    for study in (wb.sweep(case, "ga", factors, **options), wb.taguchi(case, "ga", factors, **options)):
        assert f"selection={study.best['selection']}" in study.conclusion
        assert wb.plots.study(study)
    with pytest.raises(wb.InputError, match="selection"):
        wb.rsm(case, "ga", factors)
