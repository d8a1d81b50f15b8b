"""What studies of one algorithm's parameters share: factors, trials, and confirming the best values.

With several cases, a run's response is its relative deviation index (Kim 1993): where its measure lies between the
best of any run on its case, at 0, and the worst, at 100. So each case counts alike, whatever its size.
"""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import product
from typing import Any, Self

import numpy as np
import pandas as pd

from workbench.core.algorithm import Algorithm
from workbench.core.arrays import Floats
from workbench.core.case import Case
from workbench.core.errors import InputError
from workbench.core.limits import RUNS
from workbench.core.parameter import Parameter, resolve
from workbench.core.run.solving import check_feasible
from workbench.studies import statistics
from workbench.studies.execution.jobs import Job, Record
from workbench.studies.measures import Measure
from workbench.studies.presets import Preset
from workbench.studies.study import ALL_CASES, Setup, Study, percent, register, settings_text
from workbench.studies.tuning.factors import Factors

CONFIRMATIONS = Parameter(
    "confirmations", default=8, low=1, high=RUNS, help="Runs on fresh seeds, of the best values and the defaults."
)
TUNER_REPLICATES = 3
DEVIATION = Measure("deviation", "Relative deviation (%)", 1)


class Experiment(Study):
    """Runs of one algorithm. A trial gives each factor a value; other parameters are as in the design's `defaults`."""

    @classmethod
    def of(
        cls,
        setup: Setup,
        cases: Sequence[Case],
        choice: str | Algorithm,
        factors: Mapping[str, Sequence[float]],
        trials: Sequence[Sequence[float]],
        replicates: int,
        **details: Any,
    ) -> Self:
        """Check and design an experiment. `details` are the parts of the design that are particular to its kind."""
        algorithm = cases[0].spec.algorithm(choice)
        defaults = resolve(algorithm.parameters, setup.parameters, algorithm.id)
        if both := [name for name in factors if name in setup.parameters]:
            raise InputError(f"{both[0]} is given both as a factor and as a fixed parameter. Keep one.")
        earlier = pd.DataFrame(trials, columns=list(factors)).groupby(list(factors)).cumcount()
        own: dict[str, Algorithm] = {}
        design = {
            **setup.design(replicates, cases),
            "algorithm": register(choice, cases[0].spec, own),
            "defaults": defaults,
            "factors": {name: list(values) for name, values in factors.items()},
            "trials": [list(trial) for trial in trials],
            "repeats": {str(number): repeat for number, repeat in enumerate(earlier.tolist(), 1) if repeat},
        }
        if "confirmations" in details:
            details["confirmations"] = CONFIRMATIONS.check(details["confirmations"])
        for case in cases:
            check_feasible(case)
        return cls(tuple(cases), design | details, own)

    @property
    def labels(self) -> tuple[str, ...]:
        return ("trial", "case") if len(self.cases) > 1 else ("trial",)

    @property
    def response(self) -> Measure:
        """What `observed` holds."""
        return DEVIATION if len(self.cases) > 1 else self.measure

    @property
    def algorithm(self) -> str:
        return self.design["algorithm"]

    @property
    def factors(self) -> dict[str, list[float]]:
        return self.design["factors"]

    @property
    def design_total(self) -> int:
        return len(self.design["trials"]) * len(self.seeds) * len(self.cases)

    @property
    def total(self) -> int:
        return self.design_total

    @property
    @abstractmethod
    def best(self) -> dict[str, float]:
        """The value to use for each factor."""

    @property
    def best_parameters(self) -> dict[str, float]:
        """`best`, with the study's other parameters."""
        return {**self.design["defaults"], **self.best}

    def jobs(self, stage: int) -> Iterable[Job] | None:
        return None if stage else self._trial_jobs()

    def _trial_jobs(self) -> Iterator[Job]:
        """All trials have the same seeds, but a trial that repeats an earlier one gets further seeds."""
        trials = [dict(zip(self.factors, values, strict=True)) for values in self.design["trials"]]
        for seed, case, (number, trial) in product(self.seeds, self.named, enumerate(trials, 1)):
            repeat = self.design["repeats"].get(str(number), 0)
            yield self._job(trial, seed + repeat * len(self.seeds), case, trial=number)

    def _job(self, values: Mapping[str, float], seed: int, case: str, **labels: Any) -> Job:
        parameters, position = {**self.design["defaults"], **values}, list(self.named).index(case)
        return Job(self.choice(self.algorithm), parameters, seed, self.budget, {**labels, "case": case}, position)

    @cached_property
    def observed(self) -> pd.DataFrame:
        """Trial, case, seed, seconds and response, for each run. A run without a plan is as its case's worst."""
        runs = self.runs[["trial", "seed", "seconds"]].assign(case=list(map(self.case_name, self.stage("design"))))
        scores = self.measure.sign * self.runs[self.measure.name].astype(float)
        best, worst = (scores.groupby(runs["case"]).transform(end) for end in ("min", "max"))
        if len(self.cases) == 1:
            return runs.assign(value=self.measure.sign * scores.fillna(worst))
        span = (worst - best).where(worst - best > 10**-statistics.DIGITS * worst.abs(), np.inf)
        return runs.assign(value=(100 * (scores - best) / span).fillna(100.0))

    @cached_property
    def settings(self) -> pd.DataFrame:
        """The factors' values, by trial."""
        trials = self.design["trials"]
        return pd.DataFrame(trials, columns=list(self.factors), index=pd.RangeIndex(1, len(trials) + 1, name="trial"))

    def _by_trial(self, measured: Mapping[str, pd.Series]) -> pd.DataFrame:
        """The factors' values, beside what was measured at them and the share of their runs that gave a plan."""
        feasible = 100 * self.runs["objective"].notna().groupby(self.runs["trial"]).mean()
        measured = {**measured, "feasible_percent": feasible}
        settings = self.settings.rename(columns={name: f"{name} (parameter)" for name in ("trial", *measured)})
        return settings.assign(**measured).reset_index()

    def _cautions(self) -> Iterator[str]:
        if failed := [record for record in self.stage("design") if record["objective"] is None]:
            yield f"{len(failed)} of the runs gave no plan, and count as the worst that did: {failed[0]['reason']}"
        if self.observed.groupby(["case", "seed"])["value"].nunique().max() == 1:
            yield (
                "For each seed, all trials gave the same result, so the study cannot tell the values apart. Either the "
                "budget ends before the search is under way, or the case is so easy that every run solves it."
            )

    def _extras(self) -> dict[str, Any]:
        return {"best": self.best if self.has_plans else None}


class Tuning(Experiment):
    """An experiment that ends by trying its best values against the defaults."""

    @property
    def total(self) -> int:
        return self.design_total + 2 * len(self._confirming) * self.design["confirmations"]

    @property
    def fresh_seeds(self) -> range:
        first = self.seeds[0] + len(self.seeds) * (1 + max(self.design["repeats"].values(), default=0))
        return range(first, first + self.design["confirmations"])

    @property
    def _confirming(self) -> list[str]:
        """The cases to confirm on: those that were kept out, or else all."""
        return list(self.named)[self.design.get("tuned_on", 0) :] or list(self.named)

    @property
    def _evidence(self) -> str:
        count, kept_out = len(self._confirming), len(self._confirming) < len(self.cases)
        cases = f"{count} case{'s' * (count > 1)}{' kept out' * kept_out}, with " * (len(self.cases) > 1)
        return f"{cases}{len(self.fresh_seeds)} fresh seeds"

    def jobs(self, stage: int) -> Iterable[Job] | None:
        return self._confirmation_jobs() if stage == 1 and self.has_plans else super().jobs(stage)

    def _confirmation_jobs(self) -> Iterator[Job]:
        sides = {"tuned": self.best, "default": {}}
        for case, seed, side in product(self._confirming, self.fresh_seeds, sides):
            yield self._job(sides[side], seed, case, stage="confirmation", trial=side)

    @property
    def finished(self) -> bool:
        return super().finished or (not self.has_plans and len(self.records) >= self.design_total)

    @cached_property
    def confirmation_runs(self) -> pd.DataFrame:
        return self._frame(self.stage("confirmation"))

    @cached_property
    def confirmation(self) -> Record | None:
        """The best values against the defaults on fresh seeds. `real` says whether a rank test shows a gain.

        With several cases, `p` and `a12` are over them all, and the other figures are medians of those in `cases`.
        """
        if not self.finished or not self.has_plans:
            return None
        strata = list(map(self._sides, self._confirming))
        rows = list(map(self._confirmed, self._confirming, strata))
        whole = rows[0]
        if len(rows) > 1:
            whole = pd.DataFrame(rows).drop(columns="real").median().to_dict()
            a12 = float(np.mean([row["a12"] for row in rows]))
            whole = _judged(whole | {"p": statistics.stratified_rank_test(strata), "a12": a12})
        named = [{"case": case} | row for case, row in zip(self._confirming, rows, strict=True)]
        return whole | ({"cases": named} if "case" in self.labels else {})

    def _sides(self, case: str) -> tuple[Floats, Floats]:
        runs = [run for run in self.stage("confirmation") if self.case_name(run) == case]
        tuned, default = (self.scores([run for run in runs if run["trial"] == side]) for side in ("tuned", "default"))
        return tuned, default

    def _confirmed(self, case: str, sides: tuple[Floats, Floats]) -> Record:
        """Where a function's optimum is known, the gain is a share of the defaults' error."""
        tuned, default = (self.measure.sign * float(statistics.quantile(scores, 0.5)) for scores in sides)
        optimum = self.optima.get(case, 0.0) if self.measure.name == "objective" else 0.0
        gain = self.measure.gain(tuned - optimum, default - optimum)
        medians = {"tuned_median": tuned, "default_median": default, "gain_percent": 100 * gain}
        return _judged(medians | {"p": statistics.rank_test(*sides), "a12": statistics.superiority(*sides)})

    def _confirmation_tables(self) -> dict[str, pd.DataFrame]:
        tables = {}
        if self.confirmation:
            rows = self.confirmation.get("cases", [self.confirmation])
            whole = {key: self.confirmation[key] for key in ("gain_percent", "p", "a12", "real")}
            tables["confirmation"] = pd.DataFrame(rows + [{"case": ALL_CASES, **whole}] * (len(rows) > 1))
        return tables | ({"confirmation_runs": self.confirmation_runs} if len(self.confirmation_runs) else {})

    def _verdict(self) -> str:
        assert self.confirmation
        gain, p = self.confirmation["gain_percent"] / 100, self.confirmation["p"]
        best = f"The best values for {self.algorithm}, by {self.measure.words}, are {settings_text(self.best)}"
        if self.best_parameters == self.design["defaults"]:
            return f"{best}, which are the defaults."
        size = f"median {percent(gain)} {'better' if gain > 0 else 'worse'}, " if np.isfinite(gain) and gain else ""
        evidence = f"on {self._evidence} ({size}{statistics.p_text(p)})"
        if self.confirmation["real"]:
            return f"{best}. The gain is real: they beat the defaults {evidence}."
        if p < statistics.ALPHA:
            return f"{best}, but they did worse than the defaults {evidence}. Keep the defaults."
        return f"{best}, but no gain over the defaults is shown {evidence}."

    def _cautions(self) -> Iterator[str]:
        yield from super()._cautions()
        if len(self._confirming) == 1 and len(self.fresh_seeds) < (least := statistics.least_replicates(1)):
            yield f"With so few confirmation runs no test can show a gain. Use at least {least}."

    def to_dict(self) -> dict[str, Any]:
        return {name: part for name, part in super().to_dict().items() if name != "confirmation_runs"}

    def _extras(self) -> dict[str, Any]:
        runs = {"seeds": list(self.fresh_seeds), "runs": self._listed(self.stage("confirmation"))}
        return super()._extras() | {"confirmation": self.confirmation and self.confirmation | runs}


def _judged(row: Record) -> Record:
    return row | {"real": bool(row["p"] < statistics.ALPHA and row["a12"] > 0.5)}


def with_preset(paper: Preset | None, factors: Factors | None, replicates: int | None) -> tuple[Factors | None, int]:
    """A tuner's factors and replicates. What the user did not give comes from the preset, if there is one."""
    if replicates is None:
        replicates = paper.replicates if paper else TUNER_REPLICATES
    return {**paper.values, **(factors or {})} if paper else factors, replicates
