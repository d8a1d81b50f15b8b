"""A full quadratic in coded factors, which run from −1 to 1: its fit, its analysis of variance and its best point."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
import pandas as pd

from workbench.core.arrays import Floats
from workbench.studies.statistics import DIGITS, f_test


def terms(points: Floats) -> Floats:
    """A column each for the constant, the factors, their squares and their products in pairs."""
    pairs = (first * second for first, second in combinations(points.T, 2))
    return np.column_stack([np.ones(len(points)), points, points**2, *pairs])


def term_names(factors: Sequence[str]) -> list[str]:
    pairs = (f"{first} × {second}" for first, second in combinations(factors, 2))
    return ["constant", *factors, *(f"{name}²" for name in factors), *pairs]


@dataclass(frozen=True)
class Quadratic:
    points: Floats
    response: Floats
    coefficients: Floats

    @classmethod
    def fit(cls, points: Floats, response: Floats) -> "Quadratic | None":
        """Least squares; None while the points do not settle every coefficient."""
        if np.ptp(response) <= 10**-DIGITS * np.abs(response).max():
            response = np.full(len(response), response[0])
        coefficients, _, rank, _ = np.linalg.lstsq(terms(points), response - response[0])
        coefficients[0] += response[0]
        return cls(points, response, coefficients) if rank == len(coefficients) else None

    def predict(self, points: Floats) -> Floats:
        return terms(points) @ self.coefficients

    @property
    def flat(self) -> bool:
        return not np.ptp(self.response)

    @property
    def freedom(self) -> int:
        return len(self.response) - len(self.coefficients)

    @property
    def residual(self) -> float:
        return float(np.sum((self.response - self.predict(self.points)) ** 2))

    @property
    def total(self) -> float:
        return 0.0 if self.flat else float(self.response.var() * len(self.response))

    @property
    def r_squared(self) -> float:
        """The share of the variation that is explained; 0 if there is none to explain."""
        return 0.0 if self.flat else max(0.0, 1 - self.residual / self.total)

    @property
    def adjusted_r_squared(self) -> float:
        return 1 - (1 - self.r_squared) * (len(self.response) - 1) / self.freedom if self.freedom else np.nan

    def table(self, factors: Sequence[str]) -> pd.DataFrame:
        """Each coefficient with its standard error and the p-value of its t test."""
        columns = terms(self.points)
        spread = np.diag(np.linalg.inv(columns.T @ columns))
        error = np.sqrt(spread * self.residual / self.freedom) if self.freedom else np.nan
        p = [f_test(squares, 1, self.residual, self.freedom)[1] for squares in self.coefficients**2 / spread]
        return pd.DataFrame({"term": term_names(factors), "coefficient": self.coefficients, "std_error": error, "p": p})

    def anova(self) -> pd.DataFrame:
        """The residual splits into lack of fit and the pure error between runs at the same point."""
        groups = np.unique(self.points, axis=0, return_inverse=True)[1].ravel()
        means = pd.Series(self.response).groupby(groups).transform("mean")
        pure = 0.0 if self.flat else float(np.sum((self.response - means) ** 2)), len(groups) - int(groups.max()) - 1
        lack = self.residual - pure[0], self.freedom - pure[1]
        if lack[0] <= 10**-DIGITS * self.total:
            lack = 0.0, lack[1]
        model = max(0.0, self.total - self.residual), len(self.coefficients) - 1
        rows = [
            ("quadratic", *model, *f_test(*model, self.residual, self.freedom)),
            ("lack of fit", *lack, *f_test(*lack, *pure)),
            ("pure error", *pure, np.nan, np.nan),
        ]
        return pd.DataFrame(rows, columns=["source", "sum_of_squares", "df", "f", "p"])

    def best_point(self, sign: int, fixed: Mapping[int, float]) -> Floats:
        """The lowest point of `sign` times the surface within the cube, with some coordinates fixed.

        It is a stationary point of the cube's inside or of one of its faces, or else a corner, so all are tried.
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
