"""The statistics agree with examples worked by hand."""

from collections import Counter
from itertools import combinations, combinations_with_replacement, product

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from workbench.studies import statistics
from workbench.studies.tuning.rsm import Quadratic, coded_design, terms
from workbench.studies.tuning.taguchi import main_effects_anova, orthogonal_array, signal_to_noise


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def test_rank_test_and_effect_size_by_hand():
    """`first` loses 1 of the 16 pairs. Of the 70 ways to rank 4 runs against 4, 2 are as extreme on each side."""
    first, second = np.array([1.0, 2, 3, 5]), np.array([4.0, 6, 7, np.inf])
    assert statistics.rank_test(first, second) == pytest.approx(4 / 70)
    assert statistics.superiority(first, second) == 15 / 16


def test_small_tied_samples_get_the_exact_p_value():
    first, second = np.array([1.0, 1, 2, 3]), np.array([2.0, 3, 3, 4, 4])
    exact = stats.mannwhitneyu(first, second, method=stats.PermutationMethod(np.inf))
    assert statistics.rank_test(first, second) == pytest.approx(exact.pvalue)
    assert statistics.superiority(first, second) == 17.5 / 20  # 16 wins and 3 ties
    assert statistics.rank_test(np.ones(3), np.full(3, 2.0)) == pytest.approx(2 / 20)
    assert statistics.rank_test(np.ones(1), np.full(3, 2.0)) == pytest.approx(2 / 4)
    assert statistics.rank_test(np.ones(9), np.ones(9)) == 1


def test_rounding_in_a_sum_is_no_difference():
    assert len(set(statistics.scores([0.1 + 0.2, 0.3], 1))) == 1


def test_the_stratified_test_pools_evidence_and_ignores_each_cases_scale(rng):
    first, second = rng.integers(9, size=12).astype(float), rng.integers(2, 11, size=10).astype(float)
    single = stats.mannwhitneyu(first, second, method="asymptotic", use_continuity=False).pvalue
    assert statistics.stratified_rank_test([(first, second)]) == pytest.approx(single)
    double = 2 * stats.norm.sf(np.sqrt(2) * stats.norm.isf(single / 2))
    assert statistics.stratified_rank_test([(first, second), (1e6 * first, 1e6 * second)]) == pytest.approx(double)


def test_holm_by_hand():
    """In rising order the p-values are multiplied by 4, 3, 2 and 1, and none may fall below the one before."""
    assert statistics.holm([0.04, 0.01, 0.9, 0.03]) == pytest.approx([0.09, 0.04, 0.9, 0.09])
    assert statistics.holm([0.2]).tolist() == [0.2] and statistics.holm([]).size == 0


def test_signal_to_noise_by_hand():
    assert signal_to_noise([10, 20], larger=False) == pytest.approx(-23.9794, abs=1e-4)  # (100 + 400) / 2 = 250
    assert signal_to_noise([10, 20], larger=True) == pytest.approx(22.0412, abs=1e-4)  # (1/100 + 1/400) / 2 = 1/160
    assert np.isnan([signal_to_noise([5, 0], True), signal_to_noise([5, -1], True), signal_to_noise([0], False)]).all()


def test_anova_of_a_mixed_array_by_hand():
    """The effects are ±1 for a, and −2, 0 and 2 for b. The two replicates of each trial are 1 above and 1 below."""
    levels = pd.DataFrame(np.repeat(orthogonal_array([2, 3])[1], 2, axis=0), columns=["a", "b c"])
    table = main_effects_anova(levels, (50 + 2 * levels["a"] + 2 * levels["b c"]).to_numpy() + np.tile([1, -1], 6))
    assert table["source"].tolist() == ["a", "b c", "residual"] and table["df"].tolist() == [1, 2, 8]
    assert table["sum_of_squares"].tolist() == pytest.approx([12, 32, 12])
    assert table["f"][:2].tolist() == pytest.approx([8, 32 / 3])
    assert table["p"][1] == pytest.approx((12 / 44) ** 4)  # the tail of F with 2 and 8 degrees of freedom
    assert table["share_percent"].tolist() == pytest.approx([1200 / 56, 3200 / 56, 1200 / 56])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("replicates", [1, 2])
def test_anova_does_not_take_rounding_for_an_effect(replicates):
    levels = pd.DataFrame(np.repeat(orthogonal_array([2, 2, 2])[1], replicates, axis=0), columns=list("abc"))
    table = main_effects_anova(levels, 0.1 + 0.7 * levels["a"].to_numpy())
    assert table["share_percent"].tolist() == [100, 0, 0, 0] and table["p"][1:].isna().all()


def test_a_quadratic_and_its_standard_errors_by_hand():
    """The means at −1, 0 and 1 are 4, 2 and 8, and each run is 1 from its mean. So the error's variance is 6 / 3."""
    fit = Quadratic.fit(np.array([[-1.0], [-1], [0], [0], [1], [1]]), np.array([3.0, 5, 1, 3, 7, 9]))
    table = fit.table(["a"])
    assert table["coefficient"].tolist() == pytest.approx([2, 2, 4])
    assert (table["std_error"] ** 2).tolist() == pytest.approx([1, 0.5, 1.5])
    assert table["p"][0] == pytest.approx(0.1393, abs=1e-4)  # t = 2 with 3 degrees of freedom
    assert (fit.r_squared, fit.adjusted_r_squared) == pytest.approx((112 / 130, 100 / 130))
    assert fit.anova()["p"][0] == pytest.approx((18 / 130) ** 1.5)  # the tail of F with 2 and 3 degrees of freedom


def test_lack_of_fit_by_hand():
    """No quadratic follows a²b. Its residual is ±1/3 at the 4 corners and ±2/3 at 2 faces, in both replicates."""
    points = np.array(list(product((-1.0, 0, 1), repeat=2)) * 2)
    anova = Quadratic.fit(points, points[:, 0] ** 2 * points[:, 1] + np.repeat([0.5, -0.5], 9)).anova()
    assert anova["df"].tolist() == [5, 3, 9]
    assert anova["sum_of_squares"].tolist() == pytest.approx([16 / 3, 8 / 3, 4.5])
    assert anova["f"][1] == pytest.approx(16 / 9)


def test_designs_have_their_textbook_sizes():
    assert [len(set(coded_design("ccd", k))) for k in (1, 2, 3, 4)] == [3, 9, 15, 25]
    assert [len(set(coded_design("box-behnken", k))) for k in (3, 4, 5)] == [13, 25, 41]


def test_no_search_beats_the_best_point_of_bowls_domes_and_saddles(rng):
    points = np.array(coded_design("ccd", 3), float)
    for _ in range(10):
        surface = Quadratic(points, terms(points) @ rng.normal(size=10))
        height = lambda x, surface=surface: surface.predict(np.array([x]))[0]  # noqa: E731
        searched = min(optimize.minimize(height, x, bounds=[(-1, 1)] * 3).fun for x in product((-0.9, 0.9), repeat=3))
        best = surface.best_point(1, {})
        assert np.abs(best).max() <= 1 and height(best) <= searched + 1e-9


def test_every_array_is_orthogonal():
    mixes = [mix for size in range(1, 6) for mix in combinations_with_replacement((2, 3, 4, 5, 6), size)]
    for levels in [*(mix for mix in mixes if np.prod(mix) <= 2000), (3, 2, 4, 2), (7,) * 5, (2,) * 11, (3,) * 13]:
        name, array = orthogonal_array(levels)
        assert name.startswith(f"L{len(array)}(") and (array.max(axis=0) + 1).tolist() == list(levels)
        for i, j in combinations(range(len(levels)), 2):
            counts = Counter(zip(array[:, i], array[:, j], strict=True))
            assert set(counts.values()) == {len(array) / levels[i] / levels[j]}, levels


@pytest.mark.parametrize(
    ("levels", "name"),
    [
        ([2, 2, 2], "L4(2^3)"),
        ([2, 3], "L6(2^1 3^1)"),
        ([2, 4, 2, 2], "L8(2^4 4^1)"),
        ([3, 3, 3], "L9(3^4)"),
        ([2, 2, 3, 2], "L12(2^4 3^1)"),
        ([4] * 5, "L16(4^5)"),
        ([4, 4, 2, 2, 2], "L16(2^3 4^2)"),
        ([3, 2, 3, 3], "L18(2^1 3^7)"),
        ([5] * 4, "L25(5^6)"),
        ([4, 3, 3, 3], "L36(3^3 4^1)"),
    ],
)
def test_the_smallest_array_is_chosen(levels, name):
    assert orthogonal_array(levels)[0] == name
