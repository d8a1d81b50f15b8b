"""Tune an algorithm with an orthogonal array, main effects and signal-to-noise ratios."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from workbench.core.algorithm import Algorithm
from workbench.core.arrays import Floats
from workbench.core.budget import Budget
from workbench.core.case import Case
from workbench.studies.execution.resuming import finish
from workbench.studies.presets import find_preset
from workbench.studies.statistics import DIGITS, f_test
from workbench.studies.study import check_case
from workbench.studies.tuning.arrays import orthogonal_array
from workbench.studies.tuning.trials import (
    CONFIRMATIONS,
    Factors,
    Tuning,
    check_levels,
    design_experiment,
    usual_factors,
)


class Taguchi(Tuning):
    """`effects` and `anova` are for the objective; `time_effects` and `time_anova` are for the run time."""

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
        """The level of highest S/N, or of best mean where S/N is undefined. Of equals, the nearest to the default."""
        merit = self.effects["sn"] if self.has_sn else -self.spec.sign * self.effects["mean"]
        best = {}
        for name, merits in merit.map(lambda x: float(f"{x:.{DIGITS + 2}g}")).groupby(self.effects["factor"]):
            levels = self.effects["level"][merits.index[merits == merits.max()]]
            best[name] = min(levels, key=lambda level: abs(level - self.design["defaults"][name]))
        return {name: best[name] for name in self.factors}

    def _analysis(self) -> dict[str, pd.DataFrame]:
        tables = {"effects": self.effects, "time_effects": self.time_effects}
        if len(self.observed) == len(self.settings) * len(self.seeds):  # the sums of squares need the whole array
            tables |= {"anova": self.anova, "time_anova": self.time_anova}
        return tables | self._confirmation_tables() | {"trials": self.trials}

    def _cautions(self) -> Iterator[str]:
        yield from super()._cautions()
        if not self.has_sn:
            cause = "a profit is at or below zero" if self.spec.maximise else "a trial's objective is zero or below"
            yield f"S/N is undefined, because {cause}, so the levels are ranked by their means."
        if self.finished and not self.anova["share_percent"].any():
            yield "Every run reached the same objective, so no level is better. Try a smaller budget or a harder case."
        if self.budget.time_limit and not self.budget.evaluations:
            yield "Runs end at the time limit, so their times say little. To study those, give evaluations."

    def _extras(self) -> dict[str, Any]:
        return {
            "array": self.array,
            "ranked_by": "sn" if self.has_plans and self.has_sn else "mean",
        } | super()._extras()


def signal_to_noise(replicates: Floats | pd.Series, larger: bool) -> float:
    """Taguchi's ratio in decibels, for "larger is better" or "smaller is better"; NaN where it is undefined."""
    values = np.asarray(replicates, float)
    if (values <= 0).any() if larger else (values < 0).any() or not values.any():
        return np.nan
    return float(-10 * np.log10(np.mean(values ** (-2 if larger else 2))))


def main_effects_anova(levels: pd.DataFrame, response: Floats) -> pd.DataFrame:
    """Each factor's sum of squares in a balanced design. The residual holds both noise and interactions."""
    centred = pd.Series(response - response.mean())
    if centred.abs().max() <= 10**-DIGITS * np.abs(response).max():
        centred *= 0
    fitted = {name: centred.groupby(levels[name].to_numpy()).transform("mean") for name in levels}
    total, freedom = float((centred**2).sum()), len(response) - 1 - int((levels.nunique() - 1).sum())
    residual = float(((centred - sum(fitted.values())) ** 2).sum()) if freedom else 0.0
    rows = []
    for name, effect in fitted.items():
        squares, df = float((effect**2).sum()), levels[name].nunique() - 1
        rows.append((name, df, squares, *f_test(squares, df, residual, freedom)))
    rows += [("residual", freedom, residual, np.nan, np.nan)]
    table = pd.DataFrame(rows, columns=["source", "df", "sum_of_squares", "f", "p"])
    return table.assign(share_percent=100 * table["sum_of_squares"] / (total or 1.0))


def design_taguchi(
    case: Case,
    algorithm: str | Algorithm,
    factors: Factors | None,
    replicates: int | None,
    confirmations: int,
    seed: int,
    budget: Budget,
    parameters: Mapping[str, Any] | None = None,
    preset: str | None = None,
) -> Taguchi:
    check_case(case)
    usual = 3
    if preset is not None:
        paper = find_preset(Taguchi.kind, preset, case)
        factors, usual = {**paper.values, **(factors or {})}, paper.replicates
    chosen = case.spec.algorithm(algorithm)
    if factors is None:
        factors = usual_factors(chosen, most=4, fixed=parameters)
    levels = check_levels(chosen, factors)
    name, array = orthogonal_array([len(values) for values in levels.values()])
    trials = [[values[i] for values, i in zip(levels.values(), row, strict=True)] for row in array]
    replicates = usual if replicates is None else replicates
    design, own = design_experiment(case, algorithm, levels, trials, replicates, seed, budget, parameters)
    return Taguchi((case,), design | {"array": name, "confirmations": CONFIRMATIONS.check(confirmations)}, own)


def taguchi(
    case: Case,
    algorithm: str | Algorithm = "hs",
    factors: Factors | None = None,
    *,
    preset: str | None = None,
    replicates: int | None = None,
    confirmations: int = 8,
    seed: int = 1,
    time_limit: float | None = None,
    evaluations: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
    watch: Callable[[Taguchi], object] | None = None,
    **parameters: Any,
) -> Taguchi:
    """Try the levels of `factors`, such as `{"hmcr": [0.7, 0.8, 0.9]}`, in the smallest orthogonal array that fits.

    Then try the best levels against the defaults on fresh seeds. Other keywords fix parameters that are not factors.
    `preset="sohrabi"` gives the L16(4^5) study of Sohrabi et al. (2016). `replicates` is 3, or the preset's.
    """
    budget = Budget(time_limit, evaluations)
    study = design_taguchi(case, algorithm, factors, replicates, confirmations, seed, budget, parameters, preset)
    return finish(study, workers, scheduler, fresh, watch)
