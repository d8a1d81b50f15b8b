"""A full quadratic in coded factors, which run from −1 to 1: its fit, its analysis of variance and its best point."""

from collections.abc import Mapping, Sequence
from itertools import combinations, product

import numpy as np
import pandas as pd

from workbench.core.arrays import Floats
from workbench.studies.statistics import DIGITS, deviations, f_test


def terms(points: Floats) -> Floats:
    """A column each for the constant, the factors, their squares and their products in pairs."""
    pairs = (first * second for first, second in combinations(points.T, 2))
    return np.column_stack([np.ones(len(points)), points, points**2, *pairs])


def term_names(factors: Sequence[str]) -> list[str]:
    pairs = (f"{first} × {second}" for first, second in combinations(factors, 2))
    return ["constant", *factors, *(f"{name}²" for name in factors), *pairs]


class Quadratic:
    """The least-squares fit of a response at some points."""

    def __init__(self, points: Floats, response: Floats) -> None:
        from statsmodels.regression.linear_model import OLS

        self.points = points
        self._ols = OLS(deviations(response), terms(points)).fit()
        self.flat = not self._ols.centered_tss
        self.coefficients: Floats = self._ols.params.copy()
        self.coefficients[0] += response[0]

    @classmethod
    def fit(cls, points: Floats, response: Floats) -> "Quadratic | None":
        """None while the points do not determine every coefficient."""
        columns = terms(points)
        return cls(points, response) if np.linalg.matrix_rank(columns) == columns.shape[1] else None

    def predict(self, points: Floats) -> Floats:
        return terms(points) @ self.coefficients

    @property
    def r_squared(self) -> float:
        """The share of the variation that is explained; 0 if there is none to explain."""
        return 0.0 if self.flat else max(0.0, float(self._ols.rsquared))

    @property
    def adjusted_r_squared(self) -> float:
        freedom = self._ols.df_resid
        return float(1 - (1 - self.r_squared) * (self._ols.nobs - 1) / freedom) if freedom else np.nan

    def table(self, factors: Sequence[str]) -> pd.DataFrame:
        """Each coefficient with its standard error and the p-value of its t test."""
        from scipy import stats

        error = self._ols.bse if self._ols.df_resid else np.nan
        with np.errstate(divide="ignore", invalid="ignore"):  # a flat response has no error
            p = 2 * stats.t.sf(np.abs(self.coefficients / error), self._ols.df_resid)
        return pd.DataFrame({"term": term_names(factors), "coefficient": self.coefficients, "std_error": error, "p": p})

    def anova(self) -> pd.DataFrame:
        """The residual splits into lack of fit and the pure error between runs at the same point."""
        ols, freedom = self._ols, int(self._ols.df_resid)
        at_point = pd.Series(ols.model.endog).groupby(list(self.points.T))
        pure = float(np.sum((ols.model.endog - at_point.transform("mean")) ** 2)), len(self.points) - at_point.ngroups
        misfit = ols.ssr - pure[0]
        lack = misfit if misfit > 10**-DIGITS * ols.centered_tss else 0.0, freedom - pure[1]
        model = max(0.0, ols.ess), int(ols.df_model)
        rows = [
            ("quadratic", *model, *f_test(*model, ols.ssr, freedom)),
            ("lack of fit", *lack, *f_test(*lack, *pure)),
            ("pure error", *pure, np.nan, np.nan),
        ]
        return pd.DataFrame(rows, columns=["source", "sum_of_squares", "df", "f", "p"])

    def best_point(self, sign: int, fixed: Mapping[int, float]) -> Floats:
        """The lowest point of `sign` times the surface within the cube, with some coordinates fixed.

        That point is a corner, or a stationary point of an edge, a face or the inside. All of these are tried.
        """
        size = self.points.shape[1]
        slope, curvature = self.coefficients[1 : size + 1], np.zeros((size, size))
        curvature[np.triu_indices(size, 1)] = self.coefficients[2 * size + 1 :]
        curvature += curvature.T + np.diag(2 * self.coefficients[size + 1 : 2 * size + 1])
        candidates = []
        for face in product(*([fixed[i]] if i in fixed else [np.nan, -1.0, 1.0] for i in range(size))):
            point = np.array(face)
            free = np.isnan(point)
            if free.any():
                pull = slope[free] + curvature[np.ix_(free, ~free)] @ point[~free]
                point[free] = np.linalg.lstsq(curvature[np.ix_(free, free)], -pull)[0]
            candidates.append(point.clip(-1, 1))
        return candidates[int(np.argmin(sign * self.predict(np.array(candidates))))]
