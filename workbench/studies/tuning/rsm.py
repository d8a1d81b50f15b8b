"""Response surface methodology (Box and Wilson 1951; Box and Behnken 1960).

1. Code each factor so that its range runs from −1 to 1.
2. Run the trials of a face-centred central composite design, or of a Box-Behnken design.
3. Fit a full quadratic to all the runs, and test how well it fits.
4. Find the quadratic's best point within the ranges.
5. Confirm that point against the defaults, on fresh seeds.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd
import scipy

from workbench.core.algorithm import Algorithm
from workbench.core.arrays import Floats
from workbench.core.case import Case
from workbench.core.errors import InputError, suggest
from workbench.core.parameter import Parameter
from workbench.studies.arguments import Setup, check_cases, find_preset
from workbench.studies.execution.resuming import study_function
from workbench.studies.statistics import ALPHA, DIGITS, deviations, f_test, p_text
from workbench.studies.tuning.trials import Factors, Tuning, check_range, factor_parameters, usual_factors, with_preset

DESIGNS = {"ccd": "Face-centred central composite", "box-behnken": "Box-Behnken"}
CENTRE_POINTS = 3
MOST_FACTORS = 7
LEAST_R_SQUARED = 0.7


def terms(points: Floats) -> Floats:
    """A column each for the constant, the factors, their squares and their products in pairs."""
    pairs = (first * second for first, second in combinations(points.T, 2))
    return np.column_stack([np.ones(len(points)), points, points**2, *pairs])


class Quadratic:
    """A full quadratic in coded factors, fitted by least squares: its analysis of variance and its best point."""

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
        error = self._ols.bse if self._ols.df_resid else np.nan
        with np.errstate(divide="ignore", invalid="ignore"):  # a flat response has no error
            p = 2 * scipy.stats.t.sf(np.abs(self.coefficients / error), self._ols.df_resid)
        pairs = (f"{first} × {second}" for first, second in combinations(factors, 2))
        names = ["constant", *factors, *(f"{name}²" for name in factors), *pairs]
        return pd.DataFrame({"term": names, "coefficient": self.coefficients, "std_error": error, "p": p})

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


class ResponseSurface(Tuning):
    """What `wb.rsm` returns. It has the members of every `Study` too.

    Attributes:
        best: The best point of the surface within the ranges.
        confirmation: How that point did against the defaults, on fresh seeds.
        r_squared: The share of the variation that the quadratic explains.
        fit: R², lack of fit, and whether to trust the surface.
        coefficients: The quadratic in coded factors, which run from −1 to 1 over their ranges.
        anova: The sums of squares of the quadratic, lack of fit and pure error.

    >>> study = wb.rsm(wb.load("classroom-routes"), "hs", {"hmcr": (0.5, 0.9)}, evaluations=100, workers=1)
    >>> study.predict(hmcr=[0.6, 0.8]).shape
    (2,)
    """

    kind = "rsm"

    @property
    def title(self) -> str:
        return f"{DESIGNS[self.design['layout']]} study of {self.algorithm}"

    @cached_property
    def _scale(self) -> tuple[Floats, Floats]:
        low, high = np.array(list(self.factors.values()), float).T
        return (low + high) / 2, (high - low) / 2

    def _coded(self, values: Any) -> Floats:
        return (np.asarray(values, float) - self._scale[0]) / self._scale[1]

    @cached_property
    def quadratic(self) -> Quadratic | None:
        """None until enough runs have finished."""
        if not self.has_plans:
            return None
        points = self._coded(self.settings.loc[self.observed["trial"]])
        values = self.observed["value"]
        blocks = values.groupby(self.observed["case"]).transform("mean")  # a case's own level is not noise
        return Quadratic.fit(points, (values - (blocks - blocks.mean()) * (len(self.cases) > 1)).to_numpy())

    def _fitted(self) -> Quadratic:
        if self.quadratic is None:
            raise InputError("Too few runs have finished to fit the surface.")
        return self.quadratic

    @property
    def r_squared(self) -> float:
        return self._fitted().r_squared

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        return self._fitted().table(list(self.factors))

    @cached_property
    def anova(self) -> pd.DataFrame:
        return self._fitted().anova()

    def predict(self, **values: Any) -> Floats:
        """The fitted response at these values, which may be arrays. Other factors are held at their best."""
        for name in values:
            if name not in self.factors:
                raise InputError(f"The study has no factor '{name}'. {suggest(name, self.factors)}")
        columns = np.broadcast_arrays(*{**self.best, **values}.values())
        points = self._coded(np.column_stack([column.ravel() for column in columns]))
        return self._fitted().predict(points).reshape(columns[0].shape)

    @cached_property
    def best(self) -> dict[str, float]:
        """The best point of the surface within the ranges, with whole numbers where a parameter needs them."""
        surface, sign, (centre, reach) = self._fitted(), self.response.sign, self._scale
        if surface.flat:
            return {name: min(max(self.design["defaults"][name], a), b) for name, (a, b) in self.factors.items()}
        whole = [i for i, name in enumerate(self.factors) if name in self.design["whole"]]
        ideal = centre + reach * surface.best_point(sign, {})
        candidates = []
        for values in product(*({math.floor(ideal[i]), math.ceil(ideal[i])} for i in whole)):
            fixed = {i: (value - centre[i]) / reach[i] for i, value in zip(whole, values, strict=True)}
            candidates.append(surface.best_point(sign, fixed))
        point = centre + reach * candidates[int(np.argmin(sign * surface.predict(np.array(candidates))))]
        return {
            name: _tidy(value, low, high, name in self.design["whole"])
            for (name, (low, high)), value in zip(self.factors.items(), point, strict=True)
        }

    @cached_property
    def doubts(self) -> list[str]:
        """Why the fit is too poor to trust; empty if it is not."""
        surface, (model, lack, _) = self._fitted(), self.anova["p"]
        if surface.flat:
            return ["every run reached the same result"]
        checks = {
            f"it explains only {surface.r_squared:.0%} of the variation": surface.r_squared < LEAST_R_SQUARED,
            f"it could be chance ({p_text(model)})": model >= ALPHA,
            f"the response is not shaped like a quadratic (lack of fit {p_text(lack)})": lack < ALPHA,
        }
        return [doubt for doubt, holds in checks.items() if holds]

    @cached_property
    def fit(self) -> pd.DataFrame:
        row = {
            "r_squared": self.r_squared,
            "adjusted_r_squared": self._fitted().adjusted_r_squared,
            "lack_of_fit_p": self.anova["p"][1],
            "trusted": not self.doubts,
            "predicted_best": float(self.predict()),
        }
        return pd.DataFrame([row])

    @cached_property
    def trials(self) -> pd.DataFrame:
        trials = self._by_trial(self.observed.groupby("trial").agg(mean=("value", "mean")))
        return trials.assign(fitted=self.quadratic.predict(self._coded(self.settings))) if self.quadratic else trials

    def _analysis(self) -> dict[str, pd.DataFrame]:
        tables = {"fit": self.fit, "coefficients": self.coefficients, "anova": self.anova} if self.quadratic else {}
        return tables | self._confirmation_tables() | {"trials": self.trials}

    def _verdict(self) -> str:
        trust = "too poor to trust" if self.doubts else "good"
        return f"{super()._verdict()} The fit is {trust} (R² = {self.r_squared:.2f})."

    def _cautions(self) -> Iterator[str]:
        yield from super()._cautions()
        if self.finished and self.doubts:
            remedy = "Go by the confirmation runs, or try other ranges or another budget."
            yield f"The fit is too poor to trust: {'; '.join(self.doubts)}. {remedy}"

    def _extras(self) -> dict[str, Any]:
        if self.quadratic is None:
            return dict.fromkeys(("best", "confirmation", "r_squared"))
        return {"r_squared": self.r_squared} | super()._extras()


def coded_design(layout: str, size: int) -> list[tuple[int, ...]]:
    """The trials as −1, 0 and 1. The centre is repeated, so that even one replicate shows the noise."""
    if layout not in DESIGNS:
        raise InputError(f"There is no design '{layout}'. {suggest(layout, DESIGNS)}")
    if size > MOST_FACTORS:
        raise InputError(f"RSM takes up to {MOST_FACTORS} factors, not {size}. Screen them with a Taguchi study first.")
    if layout == "box-behnken" and size < 3:
        raise InputError(f"A Box-Behnken design needs at least 3 factors, not {size}. Use the design ccd.")
    # How many factors leave the centre: two at the middle of an edge, one at that of a face, and all at a corner.
    varied = {2} if layout == "box-behnken" else {1, size}
    points = [point for point in product((-1, 0, 1), repeat=size) if np.count_nonzero(point) in varied]
    return [(0,) * size] * CENTRE_POINTS + list(points)


def _check_range(parameter: Parameter, given: Any) -> list[float]:
    if parameter.choices:
        raise InputError(f"{parameter.name} takes names, so it has no range. Study it with a sweep or a Taguchi array.")
    ends = list(check_range(parameter, given).values)
    if parameter.integer and ends[1] - ends[0] < 2:
        raise InputError(f"The range of {parameter.name} must hold at least three whole numbers, not {ends}.")
    return ends


def _tidy(value: float, low: float, high: float, whole: bool) -> float:
    """A value with no more digits than its range warrants."""
    rounded = round(value) if whole else round(float(value), 3 - math.floor(math.log10(high - low)))
    return min(max(rounded, low), high)


@study_function
def rsm(
    setup: Setup,
    /,
    case: Case | Sequence[Case],
    algorithm: str | Algorithm | None = None,
    factors: Factors | None = None,
    *,
    design: str = "ccd",
    preset: str | None = None,
    replicates: int | None = None,
    confirmations: int = 8,
) -> ResponseSurface:
    """Fit a quadratic response surface over ranges of an algorithm's parameters, and confirm its best point.

    Args:
        case: A case, or a list of cases of one model. Each trial is run on each.
        algorithm: An id, or your own algorithm. By default "hs", or the preset's.
        factors: A low and a high value by parameter. By default, ranges for the algorithm's first three parameters.
        design: "ccd" (face-centred central composite) for 1 to 7 factors, or "box-behnken" for 3 to 7.
        preset: "nobil" gives the study of "ga" by Nobil et al. (2012).
        replicates: Runs of each trial. By default 3, or the preset's.
        confirmations: Fresh seeds on which the best point is tried against the defaults.

    >>> case = wb.load("classroom-routes")
    >>> study = wb.rsm(case, "hs", {"hmcr": (0.7, 0.99), "hms": (5, 50)}, replicates=1, evaluations=100, workers=1)
    >>> best, explained = study.best, study.r_squared
    """
    cases = check_cases(case)
    paper = find_preset(ResponseSurface.kind, preset, cases[0])
    factors, replicates = with_preset(paper, factors, replicates)
    algorithm = algorithm or (paper.algorithms[0] if paper else "hs")
    chosen = cases[0].spec.algorithm(algorithm)
    if factors is None:
        factors = {name: (v[0], v[-1]) for name, v in usual_factors(chosen, most=3, fixed=setup.parameters).items()}
    declared = factor_parameters(chosen, factors)
    ranges = {name: _check_range(parameter, factors[name]) for name, parameter in declared.items()}
    levels = [(a, _tidy((a + b) / 2, a, b, declared[name].integer), b) for name, (a, b) in ranges.items()]
    trials = [[three[x + 1] for three, x in zip(levels, row, strict=True)] for row in coded_design(design, len(levels))]
    whole = [name for name, parameter in declared.items() if parameter.integer]
    details = {"layout": design, "whole": whole, "confirmations": confirmations}
    return ResponseSurface.of(setup, cases, algorithm, ranges, trials, replicates, **details)
