"""Taguchi's method of parameter design (Taguchi 1986).

1. Assign the factors to the columns of the smallest orthogonal array that fits. Each row is a trial.
2. Run each trial with the same seeds, and compute its signal-to-noise ratio (S/N).
3. For each factor, take the level whose trials have the highest mean S/N.
4. Share the variation out among the factors by an analysis of variance.
5. Confirm the best levels against the defaults, on fresh seeds.
"""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from workbench.core.algorithm import Algorithm
from workbench.core.arrays import Floats
from workbench.core.case import Case
from workbench.studies.execution.function import study_function
from workbench.studies.presets import find_preset
from workbench.studies.statistics import DIGITS, deviations, f_test
from workbench.studies.study import Setup, check_case
from workbench.studies.tuning.arrays import orthogonal_array
from workbench.studies.tuning.trials import (
    CONFIRMATIONS,
    Factors,
    Tuning,
    check_levels,
    design_experiment,
    usual_factors,
    with_preset,
)


class Taguchi(Tuning):
    """What `wb.taguchi` returns. It has the members of every `Study` too.

    Attributes:
        array: The name of the orthogonal array.
        best: The best level of each factor.
        confirmation: How the best levels did against the defaults, on fresh seeds.
        trials: The array, with each trial's mean and S/N.
        effects, time_effects: Each level's mean and S/N, for the objective and for the run time.
        anova, time_anova: Each factor's sum of squares, F test and share, for the same two.

    >>> levels = {"hmcr": [0.7, 0.9], "par": [0.1, 0.5], "hms": [5, 20]}
    >>> wb.taguchi(wb.load("classroom-routes"), "hs", levels, replicates=1, evaluations=100, workers=1).array
    'L4(2^3)'
    """

    kind = "taguchi"

    @property
    def array(self) -> str:
        return self.design["array"]

    @property
    def title(self) -> str:
        return f"Taguchi {self.array} study of {self.algorithm}"

    @cached_property
    def trials(self) -> pd.DataFrame:
        """The array, with the mean and S/N of each trial's replicates."""
        objective, seconds = (self.observed.groupby("trial")[name] for name in ("objective", "seconds"))
        measured = {
            "mean": objective.mean(),
            "sn": objective.agg(signal_to_noise, larger=self.spec.maximise),
            "seconds": seconds.mean(),
            "seconds_sn": seconds.agg(signal_to_noise, larger=False),
        }
        return self._by_trial(measured)

    @cached_property
    def has_sn(self) -> bool:
        return bool(self.trials["sn"][self.trials["mean"].notna()].notna().all())

    @cached_property
    def effects(self) -> pd.DataFrame:
        effects = self._effects("mean", "sn")
        return effects if self.has_sn else effects.assign(sn=np.nan)

    @cached_property
    def time_effects(self) -> pd.DataFrame:
        return self._effects("seconds", "seconds_sn")

    def _effects(self, mean: str, sn: str) -> pd.DataFrame:
        rows = []
        for name, levels in self.factors.items():
            means = self.trials[[mean, sn]].groupby(self.settings[name].to_numpy()).mean()
            rows += [(name, level, *means.loc[level]) for level in levels]
        frame = pd.DataFrame(rows, columns=["factor", "level", "mean", "sn"])
        return frame.assign(level=pd.Series([row[1] for row in rows], dtype=object))  # whole numbers stay whole

    @cached_property
    def anova(self) -> pd.DataFrame:
        return self._anova("objective")

    @cached_property
    def time_anova(self) -> pd.DataFrame:
        return self._anova("seconds")

    def _anova(self, response: str) -> pd.DataFrame:
        return main_effects_anova(self.settings.loc[self.observed["trial"]], self.observed[response].to_numpy())

    @cached_property
    def best(self) -> dict[str, float]:
        """The levels of highest S/N, or of best mean if S/N is undefined. A tie goes to the nearest to the default."""
        merit = self.effects["sn"] if self.has_sn else -self.spec.sign * self.effects["mean"]
        best = {}
        for name, merits in merit.map(lambda x: float(f"{x:.{DIGITS + 2}g}")).groupby(self.effects["factor"]):
            levels = self.effects["level"][merits.index[merits == merits.max()]]
            best[name] = min(levels, key=partial(_distance, self.design["defaults"][name]))
        return {name: best[name] for name in self.factors}

    def _analysis(self) -> dict[str, pd.DataFrame]:
        tables = {"effects": self.effects, "time_effects": self.time_effects}
        if len(self.observed) == len(self.settings) * len(self.seeds):  # the sums of squares need the whole array
            tables |= {"anova": self.anova, "time_anova": self.time_anova}
        return tables | self._confirmation_tables() | {"trials": self.trials}

    def _cautions(self) -> Iterator[str]:
        yield from super()._cautions()
        if mixing := self._mixing():
            yield mixing
        if not self.has_sn:
            cause = "a profit is at or below zero" if self.spec.maximise else "a trial's objective is zero or below"
            yield f"S/N is undefined, because {cause}, so the levels are ranked by their means."
        if self.finished and not self.anova["share_percent"].any():
            yield "Every run reached the same objective, so no level is better. Try a smaller budget or a harder case."
        if self.budget.time_limit and not self.budget.evaluations:
            yield "Runs end at the time limit, so their times say little. To study those, give evaluations."

    def _mixing(self) -> str:
        """A caution if the factors use up the array's degrees of freedom, and leave none for their interactions."""
        if len(self.factors) < 2 or sum(len(levels) - 1 for levels in self.factors.values()) < len(self.settings) - 1:
            return ""
        return (
            f"The array {self.array} is saturated: the factors fill all its columns. Their interactions are therefore "
            "mixed into the main effects, and the residual holds noise only. Go by the confirmation, or use fewer "
            "factors or a response surface."
        )

    def _extras(self) -> dict[str, Any]:
        return {
            "array": self.array,
            "ranked_by": "sn" if self.has_plans and self.has_sn else "mean",
        } | super()._extras()


def _distance(default: Any, level: Any) -> float:
    return level != default if isinstance(default, str) else abs(level - default)


def signal_to_noise(replicates: Floats | pd.Series, larger: bool) -> float:
    """Taguchi's ratio in decibels, for "larger is better" or "smaller is better"; NaN where it is undefined."""
    values = np.asarray(replicates, float)
    if (values <= 0).any() if larger else (values < 0).any() or not values.any():
        return np.nan
    return float(-10 * np.log10(np.mean(values ** (-2 if larger else 2))))


def main_effects_anova(levels: pd.DataFrame, response: Floats) -> pd.DataFrame:
    """Each factor's sum of squares in a balanced design. The residual holds noise and any unmixed interactions."""
    from statsmodels.formula.api import ols
    from statsmodels.stats.anova import anova_lm

    factors = {f"x{i}": levels[name].to_numpy() for i, name in enumerate(levels)}  # names that suit a formula
    formula = "y ~ " + " + ".join(f"C({name})" for name in factors)
    with np.errstate(divide="ignore", invalid="ignore"):  # a saturated array leaves no residual
        fitted = anova_lm(ols(formula, pd.DataFrame(factors).assign(y=deviations(response))).fit())
    squares, freedom = fitted["sum_sq"].to_numpy(), fitted["df"].to_numpy(int)
    squares = np.where(squares > 10 ** (-2 * DIGITS) * squares.sum(), squares, 0.0)  # the rest is rounding
    tests = [f_test(*factor, squares[-1], freedom[-1]) for factor in zip(squares[:-1], freedom[:-1], strict=True)]
    table = pd.DataFrame({"source": [*levels, "residual"], "df": freedom, "sum_of_squares": squares})
    table = table.join(pd.DataFrame(tests, columns=["f", "p"]))
    return table.assign(share_percent=100 * squares / (squares.sum() or 1.0))


@study_function
def taguchi(
    setup: Setup,
    /,
    case: Case,
    algorithm: str | Algorithm = "hs",
    factors: Factors | None = None,
    *,
    preset: str | None = None,
    replicates: int | None = None,
    confirmations: int = 8,
) -> Taguchi:
    """Find the best levels of an algorithm's parameters with an orthogonal array, and confirm them on fresh seeds.

    Args:
        case: What to solve.
        algorithm: An id, or your own algorithm.
        factors: Levels by parameter. By default, three levels for each of the algorithm's first four parameters.
        preset: "sohrabi" gives the L16(4^5) study of Sohrabi et al. (2016).
        replicates: Runs of each trial. By default 3, or the preset's.
        confirmations: Fresh seeds on which the best levels are tried against the defaults.

    >>> case = wb.load("classroom-routes")
    >>> study = wb.taguchi(case, "hs", {"hmcr": [0.7, 0.9], "hms": [5, 20]}, evaluations=100, workers=1)
    >>> result = wb.solve(case, "hs", evaluations=100, **study.best)
    """
    factors, replicates = with_preset(find_preset(Taguchi.kind, preset, check_case(case)), factors, replicates)
    chosen = case.spec.algorithm(algorithm)
    if factors is None:
        factors = usual_factors(chosen, most=4, fixed=setup.parameters)
    levels = check_levels(chosen, factors)
    name, array = orthogonal_array([len(values) for values in levels.values()])
    trials = [[values[i] for values, i in zip(levels.values(), row, strict=True)] for row in array]
    design, own = design_experiment(setup, case, algorithm, levels, trials, replicates)
    return Taguchi((case,), design | {"array": name, "confirmations": CONFIRMATIONS.check(confirmations)}, own)
