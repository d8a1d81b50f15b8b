"""Parameter sweep: a full factorial experiment on one or two factors.

1. Run every combination of the levels with the same seeds.
2. Take the setting with the best median.
3. Test whether the settings differ by more than chance (Kruskal and Wallis 1952).
"""

import math
from functools import cached_property
from itertools import product

import pandas as pd

from workbench.core.algorithm import Algorithm
from workbench.core.case import Case
from workbench.core.display import cell_text
from workbench.core.errors import InputError
from workbench.core.limits import check_runs
from workbench.studies import statistics
from workbench.studies.arguments import Setup, check_case
from workbench.studies.execution.resuming import study_function
from workbench.studies.tuning.trials import Experiment, Factors, check_levels, usual_factors
from workbench.studies.words import percent, settings_text


class Sweep(Experiment):
    """What `wb.sweep` returns. It has the members of every `Study` too.

    Attributes:
        summary: A row for each setting, with the quartiles of its measure and its run time.
        best: The factors' values at the best median.
        p: The p-value of the test that all settings are alike.

    >>> study = wb.sweep(wb.load("classroom-routes"), "hs", {"hms": [5, 20]}, replicates=2, evaluations=100, workers=1)
    >>> study.summary["hms"].tolist()
    [5, 20]
    """

    kind = "sweep"

    @property
    def title(self) -> str:
        return f"Sweep of {' and '.join(self.factors)} in {self.algorithm}"

    @cached_property
    def summary(self) -> pd.DataFrame:
        trials = self.observed.groupby("trial")
        names = {"count": "runs", "25%": "lower_quartile", "50%": "median", "75%": "upper_quartile", "mean": "mean"}
        measured = trials["value"].describe()[list(names)].rename(columns=names).join(trials["seconds"].median())
        return self._by_trial(measured).dropna(subset="median").astype({"runs": int})

    @cached_property
    def best(self) -> dict[str, float]:
        """The setting with the best median. A tie goes to the best mean."""
        trial = self.summary.sort_values(["median", "mean"], ascending=not self.measure.maximise)["trial"].iloc[0]
        return dict(zip(self.factors, self.design["trials"][trial - 1], strict=True))

    @cached_property
    def p(self) -> float:
        scores = statistics.scores(self.observed["value"], 1)
        return statistics.many_sample_test(scores, self.observed["trial"]) if len(set(scores)) > 1 else 1.0

    def _analysis(self) -> dict[str, pd.DataFrame]:
        return {"summary": self.summary}

    def _verdict(self) -> str:
        best, worst = self.summary["median"].agg(["min", "max"][:: self.measure.sign])
        if math.isclose(best, worst, rel_tol=1e-9):
            names = " and ".join(self.factors)
            return f"Every setting of {names} gave the same median {self.measure.words}, {cell_text(best)}."
        margin = f", {percent(self.measure.gain(best, worst))} better than the worst setting" if worst else ""
        shown = "the settings differ by more than chance" if self.p < statistics.ALPHA else "but that could be chance"
        found = f"The best median {self.measure.words}, {cell_text(best)}, came with {settings_text(self.best)}{margin}"
        return f"{found}; {shown} (Kruskal-Wallis {statistics.p_text(self.p)})."


@study_function
def sweep(
    setup: Setup,
    /,
    case: Case,
    algorithm: str | Algorithm = "hs",
    factors: Factors | None = None,
    *,
    replicates: int = 5,
) -> Sweep:
    """Run every level of one parameter, or every pair of levels of two.

    Args:
        case: What to solve.
        algorithm: An id, or your own algorithm.
        factors: Levels by parameter. By default, up to seven levels of the algorithm's first parameter.
        replicates: Runs of each setting.

    >>> case = wb.load("classroom-routes")
    >>> study = wb.sweep(case, "hs", {"hmcr": [0.5, 0.7, 0.9]}, replicates=2, evaluations=200, workers=1)
    >>> result = wb.solve(case, "hs", evaluations=200, **study.best)
    """
    chosen = check_case(case).spec.algorithm(algorithm)
    if factors is None:
        factors = usual_factors(chosen, most=1, count=7, fixed=setup.parameters)
    levels = check_levels(chosen, factors)
    if len(levels) > 2:
        raise InputError(f"A sweep takes one or two factors, not {len(levels)}. For more, use a Taguchi study.")
    check_runs(math.prod(map(len, levels.values())))
    return Sweep.of(setup, [case], algorithm, levels, list(product(*levels.values())), replicates)
