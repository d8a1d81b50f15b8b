"""Try every level of one factor, or every pair of levels of two."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from itertools import product
from typing import Any

import pandas as pd

from workbench.core.algorithm import Algorithm
from workbench.core.budget import Budget
from workbench.core.case import Case
from workbench.core.display import cell_text
from workbench.schema.findings import InputError
from workbench.schema.limits import check_runs
from workbench.studies import statistics
from workbench.studies.execution.resuming import finish
from workbench.studies.study import check_case, percent, settings_text
from workbench.studies.tuning.trials import Experiment, Factors, check_levels, design_experiment, usual_factors


class Sweep(Experiment):
    """`summary` has a row for each setting."""

    kind = "sweep"

    @property
    def title(self) -> str:
        return f"Sweep of {' and '.join(self.factors)} in {self.algorithm}"

    @cached_property
    def summary(self) -> pd.DataFrame:
        objective, seconds = (self.observed.groupby("trial")[name] for name in ("objective", "seconds"))
        measured = {
            "runs": objective.size(),
            "lower_quartile": objective.quantile(0.25),
            "median": objective.median(),
            "upper_quartile": objective.quantile(0.75),
            "mean": objective.mean(),
            "seconds": seconds.median(),
        }
        return self._by_trial(measured).dropna(subset="median").astype({"runs": int})

    @cached_property
    def best(self) -> dict[str, float]:
        """The setting with the best median; of equals, the one with the best mean."""
        trial = self.summary.sort_values(["median", "mean"], ascending=not self.spec.maximise)["trial"].iloc[0]
        return dict(zip(self.factors, self.design["trials"][trial - 1], strict=True))

    def _analysis(self) -> dict[str, pd.DataFrame]:
        return {"summary": self.summary}

    def _verdict(self) -> str:
        best, worst = self.summary["median"].agg(["min", "max"][:: self.spec.sign])
        if math.isclose(best, worst, rel_tol=1e-9):
            return f"Every setting of {' and '.join(self.factors)} gave the same median, {cell_text(best)}."
        margin = f", {percent(self.spec.gap(best, worst))} better than the worst setting" if worst else ""
        p = statistics.many_sample_test(statistics.scores(self.observed["objective"], 1), self.observed["trial"])
        shown = "the settings differ by more than chance" if p < statistics.ALPHA else "but that could be chance"
        found = f"The best median, {cell_text(best)}, came with {settings_text(self.best)}{margin}"
        return f"{found}; {shown} (Kruskal-Wallis {statistics.p_text(p)})."


def design_sweep(
    case: Case,
    algorithm: str | Algorithm,
    factors: Factors | None,
    replicates: int,
    seed: int,
    budget: Budget,
    parameters: Mapping[str, Any] | None = None,
) -> Sweep:
    chosen = check_case(case).spec.algorithm(algorithm)
    if factors is None:
        factors = usual_factors(chosen, most=1, count=7, fixed=parameters)
    levels = check_levels(chosen, factors)
    if len(levels) > 2:
        raise InputError(f"A sweep takes one or two factors, not {len(levels)}. For more, use a Taguchi study.")
    check_runs(math.prod(map(len, levels.values())))
    trials = list(product(*levels.values()))
    return Sweep((case,), *design_experiment(case, algorithm, levels, trials, replicates, seed, budget, parameters))


def sweep(
    case: Case,
    algorithm: str | Algorithm = "hs",
    factors: Factors | None = None,
    *,
    replicates: int = 5,
    seed: int = 1,
    time_limit: float | None = None,
    evaluations: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
    watch: Callable[[Sweep], object] | None = None,
    **parameters: Any,
) -> Sweep:
    """Run every combination of the levels of one or two `factors`. Other keywords fix other parameters."""
    study = design_sweep(case, algorithm, factors, replicates, seed, Budget(time_limit, evaluations), parameters)
    return finish(study, workers, scheduler, fresh, watch)
