"""Rank tests and F tests. A rank test takes scores: lower is better, and a run without a plan is infinite."""

import math
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import combinations

import numpy as np
import scipy

from workbench.core.arrays import Floats

ALPHA = 0.05
DIGITS = 10  # objectives that agree to this many significant digits count as equal
FEW = 12  # up to this many runs in both samples together, tied ranks get an exact test


def scores(objectives: Iterable[float | None], sign: int) -> Floats:
    """Turn objectives into scores. They are rounded, so that a rounding error does not break a tie."""
    return np.array([math.inf if x is None or math.isnan(x) else float(f"{sign * x:.{DIGITS}g}") for x in objectives])


def rank_test(first: Floats, second: Floats) -> float:
    """The two-sided p-value of the Mann-Whitney U test."""
    ranks = scipy.stats.rankdata(np.concatenate([first, second]))
    distinct, size = len(np.unique(ranks)), len(first)
    if distinct == 1:
        return 1.0
    if distinct < len(ranks) <= FEW:
        # With ties, SciPy's normal approximation finds a difference in three runs against three, and its permutation
        # test refuses a sample of one. So count the permutations here.
        sums = np.array([sum(sample) for sample in combinations(ranks, size)])
        observed = ranks[:size].sum()
        return min(1.0, 2 * float(min(np.mean(sums <= observed), np.mean(sums >= observed))))
    return float(scipy.stats.mannwhitneyu(ranks[:size], ranks[size:]).pvalue)


def stratified_rank_test(strata: Sequence[tuple[Floats, Floats]]) -> float:
    """The two-sided p-value of van Elteren's test, which adds up the rank sums of several cases."""
    shift = variance = 0.0
    for first, second in strata:
        ranks = scipy.stats.rankdata(np.concatenate([first, second]))
        ranks /= len(ranks) + 1
        shift += ranks[: len(first)].sum() - len(first) / 2
        variance += len(first) * len(second) / len(ranks) * ranks.var(ddof=1)
    return math.erfc(abs(shift) / math.sqrt(2 * variance)) if variance > 1e-15 else 1.0


def duel(strata: Sequence[tuple[Floats, Floats]]) -> dict[str, float]:
    """Two sides' scores on each of some cases give `p`, by the test that suits their number, and the mean `a12`."""
    p = rank_test(*strata[0]) if len(strata) == 1 else stratified_rank_test(strata)
    return {"p": p, "a12": float(np.mean([superiority(*pair) for pair in strata]))}


def many_sample_test(values: Floats, groups: Iterable[int]) -> float:
    """The p-value of the Kruskal-Wallis test that all groups are alike. The values must not all be equal."""
    labels = np.array(list(groups))
    return float(scipy.stats.kruskal(*(values[labels == label] for label in np.unique(labels))).pvalue)


def friedman_test(table: Floats) -> tuple[Floats, float]:
    """The mean rank of each column within the rows, and the p-value of Friedman's test that all columns are alike.

    SciPy's own test refuses two columns.
    """
    ranks = scipy.stats.rankdata(table, axis=1)
    deviations, columns = ranks - ranks.mean(), table.shape[1]
    spread = (deviations**2).sum()
    statistic = (columns - 1) * (deviations.sum(axis=0) ** 2).sum() / spread if spread else 0.0
    return ranks.mean(axis=0), float(scipy.stats.chi2.sf(statistic, columns - 1))


@cache
def critical_difference(cases: int, entrants: int) -> float:
    """The least difference between two mean ranks that Nemenyi's test counts."""
    error = math.sqrt(entrants * (entrants + 1) / (12 * cases))
    return error * float(scipy.stats.studentized_range.ppf(1 - ALPHA, entrants, np.inf))


def superiority(first: Floats, second: Floats) -> float:
    """Vargha and Delaney's A: the chance that a run of the first beats a run of the second, a tie counting half."""
    return float(scipy.stats.mannwhitneyu(second, first, method="asymptotic").statistic / (len(first) * len(second)))


def effect_name(a12: float) -> str:
    sizes = ((0.71, "large"), (0.64, "medium"), (0.56, "small"))
    return next((name for least, name in sizes if max(a12, 1 - a12) >= least - 1e-9), "negligible")


def holm(p_values: Sequence[float]) -> Floats:
    """Holm's step-down correction for making several tests at once."""
    from statsmodels.stats.multitest import multipletests

    return multipletests(p_values, method="holm")[1] if len(p_values) > 1 else np.array(p_values)


def least_replicates(tests: int) -> int:
    """The fewest runs on each side with which a rank test can show a difference, after correcting for `tests`."""
    return next(n for n in range(1, 100) if 2 / math.comb(2 * n, n) * tests < ALPHA)


def quantile(values: Floats, share: float) -> Floats:
    """The quantile along the first axis. Unlike NumPy's, it is infinite, not NaN, next to an infinite value."""
    ordered = np.sort(values, axis=0)
    position = share * (len(ordered) - 1)
    low, high = ordered[math.floor(position)], ordered[math.ceil(position)]
    with np.errstate(invalid="ignore"):
        return np.where(np.isinf(high), np.inf, low + (high - low) * (position % 1))


def deviations(response: Floats) -> Floats:
    """Each value less the first. All are exactly zero if the values differ only by rounding."""
    flat = np.ptp(response) <= 10**-DIGITS * np.abs(response).max()
    return np.zeros(len(response)) if flat else response - response[0]


def f_test(squares: float, freedom: int, error: float, error_freedom: int) -> tuple[float, float]:
    """F and its p-value for a sum of squares against that of the error; NaN where there is nothing to test."""
    if freedom < 1 or error_freedom < 1 or (error <= 0 and squares <= 0):
        return math.nan, math.nan
    ratio = (squares / freedom) / (error / error_freedom) if error > 0 else math.inf
    return ratio, float(scipy.special.fdtrc(freedom, error_freedom, ratio))


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}" if abs(p - ALPHA) > 0.001 else f"p = {p:.4f}"
