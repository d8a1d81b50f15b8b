"""The statistics agree with SciPy, statsmodels and worked examples."""

from collections import Counter
from itertools import combinations, combinations_with_replacement, product

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm
from statsmodels.stats.multitest import multipletests

from workbench.studies import statistics
from workbench.studies.tuning.arrays import orthogonal_array
from workbench.studies.tuning.quadratic import Quadratic
from workbench.studies.tuning.rsm import coded_design
from workbench.studies.tuning.taguchi import main_effects_anova, signal_to_noise


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.mark.parametrize("size", [4, 8, 25])
def test_rank_test_and_effect_size_agree_with_scipy(rng, size):
    first, second = rng.normal(size=size), rng.normal(0.8, size=size + 1)
    expected = stats.mannwhitneyu(second, first)
    assert statistics.rank_test(first, second) == pytest.approx(expected.pvalue)
    assert statistics.superiority(first, second) == pytest.approx(expected.statistic / size / (size + 1))


def test_small_tied_samples_get_the_exact_p_value():
    first, second = np.array([1.0, 1, 2, 3]), np.array([2.0, 3, 3, 4, 4])
    exact = stats.mannwhitneyu(first, second, method=stats.PermutationMethod(np.inf))
    assert statistics.rank_test(first, second) == pytest.approx(exact.pvalue)
    assert statistics.superiority(first, second) == pytest.approx(1 - exact.statistic / 20)
    assert statistics.rank_test(np.ones(3), np.full(3, 2.0)) == pytest.approx(2 / 20)
    assert statistics.rank_test(np.ones(9), np.ones(9)) == 1


def test_rounding_in_a_sum_is_no_difference():
    assert len(set(statistics.scores([0.1 + 0.2, 0.3], 1))) == 1


def test_the_stratified_test_pools_evidence_and_ignores_each_cases_scale(rng):
    first, second = rng.integers(9, size=12).astype(float), rng.integers(2, 11, size=10).astype(float)
    single = stats.mannwhitneyu(first, second, method="asymptotic", use_continuity=False).pvalue
    assert statistics.stratified_rank_test([(first, second)]) == pytest.approx(single)
    double = 2 * stats.norm.sf(np.sqrt(2) * stats.norm.isf(single / 2))
    assert statistics.stratified_rank_test([(first, second), (1e6 * first, 1e6 * second)]) == pytest.approx(double)


def test_holm_agrees_with_statsmodels(rng):
    p_values = [*rng.random(7) ** 3, 0.01, 0.01, 0.9]
    assert statistics.holm(p_values) == pytest.approx(multipletests(p_values, method="holm")[1])


def test_signal_to_noise_by_hand():
    assert signal_to_noise([10, 20], larger=False) == pytest.approx(-23.9794, abs=1e-4)  # (100 + 400) / 2 = 250
    assert signal_to_noise([10, 20], larger=True) == pytest.approx(22.0412, abs=1e-4)  # (1/100 + 1/400) / 2 = 1/160
    assert np.isnan([signal_to_noise([5, 0], True), signal_to_noise([5, -1], True), signal_to_noise([0], False)]).all()


def test_anova_of_a_mixed_array_agrees_with_statsmodels(rng):
    levels = pd.DataFrame(np.repeat(orthogonal_array([2, 3, 3, 3])[1], 2, axis=0), columns=list("abcd"))
    response = (levels["a"] + levels["c"] ** 2).to_numpy() + rng.normal(size=len(levels))
    expected = anova_lm(ols("y ~ C(a) + C(b) + C(c) + C(d)", levels.assign(y=response)).fit(), typ=2)
    table = main_effects_anova(levels, response)
    np.testing.assert_allclose(table[["sum_of_squares", "df", "f", "p"]], expected)
    assert table["share_percent"].sum() == pytest.approx(100)


@pytest.mark.parametrize("layout", ["ccd", "box-behnken"])
def test_the_quadratic_and_its_lack_of_fit_agree_with_statsmodels(rng, layout):
    points = np.array(coded_design(layout, 3) * 2, float)
    data = pd.DataFrame(points, columns=list("abc")).assign(cell=list(map(str, points)))
    data["y"] = data["a"] ** 2 * data["b"] + data["c"] + rng.normal(0, 0.3, len(data))
    expected = ols("y ~ a + b + c + I(a**2) + I(b**2) + I(c**2) + a:b + a:c + b:c", data).fit()
    fit = Quadratic.fit(points, data["y"].to_numpy())
    table = fit.table(list("abc"))[["coefficient", "std_error", "p"]]
    np.testing.assert_allclose(table.T, [expected.params, expected.bse, expected.pvalues], rtol=1e-6)
    assert (fit.r_squared, fit.adjusted_r_squared) == pytest.approx((expected.rsquared, expected.rsquared_adj))
    lack_of_fit = anova_lm(expected, ols("y ~ C(cell)", data).fit())["Pr(>F)"][1]
    assert fit.anova()["p"][:2].tolist() == pytest.approx([expected.f_pvalue, lack_of_fit])


def test_designs_have_their_textbook_sizes():
    assert [len(set(coded_design("ccd", k))) for k in (1, 2, 3, 4)] == [3, 9, 15, 25]
    assert [len(set(coded_design("box-behnken", k))) for k in (3, 4, 5)] == [13, 25, 41]


def test_no_search_beats_the_best_point_of_bowls_domes_and_saddles(rng):
    for _ in range(10):
        surface = Quadratic(np.zeros((1, 3)), np.zeros(1), rng.normal(size=10))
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
