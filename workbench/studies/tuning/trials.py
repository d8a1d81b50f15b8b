"""What studies of one algorithm's parameters share: factors, trials, and confirming the best values.

With several cases, a run's response is its relative deviation index (Kim 1993): where its measure lies between the
best of any run on its case, at 0, and the worst, at 100. So each case counts alike, whatever its size.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from workbench.algorithms.genetic import GENE_MUTATION
from workbench.core.algorithm import Algorithm
from workbench.core.case import Case
from workbench.core.errors import InputError, suggest
from workbench.core.limits import RUNS
from workbench.core.parameter import Parameter, resolve
from workbench.core.plan import Record
from workbench.core.run.solving import check_feasible
from workbench.studies import statistics
from workbench.studies.arguments import Preset, Setup, as_list, register
from workbench.studies.execution.jobs import Job
from workbench.studies.measures import Measure
from workbench.studies.study import ALL_CASES, Study
from workbench.studies.words import counted, percent, settings_text

CONFIRMATIONS = Parameter(
    "confirmations", default=8, low=1, high=RUNS, help="Runs on fresh seeds, of the best values and the defaults."
)
DEVIATION = Measure("deviation", "Relative deviation (%)", 1)
EDGE = 0.002  # keeps the odds of 0 and 1 finite
SCALES: dict[str, tuple[Callable[[float], float], Callable[[float], float]]] = {  # there, and back
    "linear": (float, float),
    "log": (math.log, math.exp),
    # A rate often works only very near 0 or 1, where its odds give it more room.
    "odds": (
        lambda rate: math.log((rate + EDGE) / (1 - rate + EDGE)),
        lambda odds: (1 + 2 * EDGE) / (1 + math.exp(-odds)) - EDGE,
    ),
}

Factors = Mapping[str, Iterable[Any]]
Setting = dict[str, Any]


class Range(NamedTuple):
    """`values` holds the two ends, or the names to choose from if `scale` is "names"."""

    values: Sequence[Any]
    scale: str
    whole: bool = False

    def nearest(self, value: Any) -> Any:
        if self.scale == "names":
            return value if value in self.values else self.values[0]
        return min(max(value, self.values[0]), self.values[1])

    def position(self, value: Any) -> Any:
        if self.scale == "names":
            return value
        low, high = self._ends()
        return min(1.0, max(0.0, (SCALES[self.scale][0](value) - low) / (high - low)))

    def value(self, position: Any) -> Any:
        """It is rounded to the digits that matter."""
        if self.scale == "names":
            return position
        low, high = self._ends()
        value = SCALES[self.scale][1](low + position * (high - low))
        size = min(abs(value) if self.scale == "log" else math.inf, self.values[1] - self.values[0])
        return self.nearest(round(value) if self.whole else round(value, 2 - math.floor(math.log10(size * 0.999))))

    def _ends(self) -> list[float]:
        room = 0.499 * self.whole  # so that the two ends are drawn as often as the numbers between
        return [SCALES[self.scale][0](end) for end in (self.values[0] - room, self.values[1] + room)]


def usual_range(parameter: Parameter) -> list[Any]:
    """All of a modest range; otherwise from a thirtieth of the default to ten times it."""
    low, high, default = parameter.low, parameter.high, parameter.default
    if parameter.choices:
        return list(parameter.choices)
    if default > 0 and (parameter.log or high > 100 * default > 100):
        low, high = max(low, float(f"{default / 30:.1g}")), min(high, default * 10)
    elif math.isinf(high - low):
        reach = 10 * max(1, abs(default))
        low, high = max(low, default - reach), min(high, default + reach)
    if parameter.above and low == parameter.low:
        low += min(default - low, (high - low) / 1000)
    return [math.ceil(low), int(high)] if parameter.integer else [float(low), float(high)]


def check_range(parameter: Parameter, given: Any) -> Range:
    values = [parameter.check(value) for value in as_list(given)]
    if parameter.choices:
        if len(set(values)) < max(2, len(values)):
            raise InputError(f"The factor {parameter.name} needs two or more names that all differ, not {values}.")
        return Range(values, "names")
    if len(values) != 2 or values[0] >= values[1]:
        raise InputError(f"The factor {parameter.name} needs a low and a higher value, not {values}.")
    if values[0] > 0 and (parameter.log or (values[1] > 100 * values[0] and parameter.high > 1)):
        return Range(values, "log", parameter.integer)
    rate = (parameter.low, parameter.high) == (0, 1) and not parameter.integer
    return Range(values, "odds" if rate else "linear", parameter.integer)


def factor_parameters(algorithm: Algorithm, factors: Factors) -> dict[str, Parameter]:
    declared = {parameter.name: parameter for parameter in algorithm.parameters}
    if not declared:
        raise InputError(f"{algorithm.id} has no parameters to study. Choose another algorithm.")
    if not isinstance(factors, Mapping) or not factors:
        raise InputError(f"Give at least one factor, as a parameter's name with its values. {suggest('', declared)}")
    for name in factors:
        if name not in declared:
            raise InputError(f"{algorithm.id} has no parameter '{name}'. {suggest(name, declared)}")
    return {name: declared[name] for name in factors}


def check_levels(algorithm: Algorithm, factors: Factors) -> dict[str, list[float]]:
    checked = {}
    for name, parameter in factor_parameters(algorithm, factors).items():
        checked[name] = levels = [parameter.check(value) for value in as_list(factors[name])]
        if len(levels) < 2 or len(set(levels)) < len(levels):
            raise InputError(f"The factor {name} needs two or more levels that all differ, not {levels}.")
    return checked


def usual_levels(parameter: Parameter, count: int = 3) -> list[Any]:
    """Levels around a parameter's default: a third to three times it, or up to a fifth of its range each way."""
    if parameter.choices:
        return list(parameter.choices)
    low, high, default = parameter.low, parameter.high, parameter.default
    if default > 0 and (parameter.log or high > 20 * default > 20):
        values = np.geomspace(max(low, default / 3), min(high, default * 3), count)
    else:
        reach = (high - low) / 5 if np.isfinite(high - low) else max(1.0, abs(default))
        ends = max(default - reach, (low + default) / 2), min(default + reach, high - (high - default) / 5, high)
        values = np.linspace(*ends, count)
    if count == 3 and values[0] < default < values[2]:
        values[1] = default
    if parameter.integer:
        whole = sorted({round(value) for value in values})
        first = int(max(low, min(default - 1, high - count + 1)))
        return list(whole if len(whole) >= 3 else range(first, int(min(high, first + count - 1)) + 1))
    return sorted({min(high, max(low, float(f"{value:.2g}"))) for value in values})


def usual_parameters(algorithm: Algorithm) -> list[Parameter]:
    """Those to study unless others are asked for: the numbers, but for the one that adds to the paper's `ga`."""
    return [item for item in algorithm.parameters if not item.choices and item is not GENE_MUTATION]


def usual_factors(
    algorithm: Algorithm, most: int, count: int = 3, fixed: Mapping[str, Any] | None = None
) -> dict[str, list[float]]:
    """The algorithm's first parameters that are numbers and are not fixed, each with its usual levels."""
    levels = {
        item.name: usual_levels(item, count) for item in usual_parameters(algorithm) if item.name not in (fixed or {})
    }
    return dict([(name, values) for name, values in levels.items() if len(values) >= 3][:most])


class Experiment(Study):
    """Runs of one algorithm. A trial gives each factor a value; other parameters are as in the design's `defaults`."""

    details = ("runs", "trials", "confirmation_runs", "history", "time_effects", "time_anova")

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
        for seed, case, (number, values) in product(self.seeds, self.named, enumerate(self.design["trials"], 1)):
            later = self.design["repeats"].get(str(number), 0) * len(self.seeds)
            yield self._job(dict(zip(self.factors, values, strict=True)), seed + later, case, trial=number)

    def _job(self, values: Mapping[str, float], seed: int, case: str, **labels: Any) -> Job:
        """The budget is always a fixed one. A run that paced itself would give some trials more than others."""
        entrant = {"algorithm": self.algorithm, "parameters": {**self.design["defaults"], **values}}
        budget = self.solver(self.algorithm).budget_for(self.budget)
        return self.job(entrant, seed, {**labels, "case": case}, case=list(self.named).index(case), budget=budget)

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

    def _by_trial(self, measured: pd.DataFrame) -> pd.DataFrame:
        """The factors' values, beside what was measured at them and the share of their runs that gave a plan."""
        feasible = 100 * self.runs["objective"].notna().groupby(self.runs["trial"]).mean()
        measured = measured.assign(feasible_percent=feasible)
        settings = self.settings.rename(columns={name: f"{name} (parameter)" for name in ("trial", *measured)})
        return settings.join(measured).reset_index()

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
        cases = [{"case": case} | self._confirmed([case]) for case in self._confirming]
        return self._confirmed(self._confirming) | ({"cases": cases} if "case" in self.labels else {})

    def _confirmed(self, cases: Sequence[str]) -> Record:
        """Where a function's optimum is known, the gain is a share of the defaults' error."""
        strata, medians = [], []
        for case in cases:
            runs = [run for run in self.stage("confirmation") if self.case_name(run) == case]
            ours, usual = (self.scores([run for run in runs if run["trial"] == side]) for side in ("tuned", "default"))
            tuned, default = (self.measure.sign * float(statistics.quantile(scores, 0.5)) for scores in (ours, usual))
            optimum = self.optima.get(case, 0.0) if self.measure.name == "objective" else 0.0
            medians.append((tuned, default, 100 * self.measure.gain(tuned - optimum, default - optimum)))
            strata.append((ours, usual))
        row = pd.DataFrame(medians, columns=["tuned_median", "default_median", "gain_percent"]).median().to_dict()
        test = statistics.duel(strata)
        return row | test | {"real": bool(test["p"] < statistics.ALPHA and test["a12"] > 0.5)}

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
        kept_out = " kept out" * (len(self._confirming) < len(self.cases))
        cases = f"{counted(len(self._confirming), 'case')}{kept_out}, with " * (len(self.cases) > 1)
        evidence = f"on {cases}{len(self.fresh_seeds)} fresh seeds ({size}{statistics.p_text(p)})"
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


def with_preset(paper: Preset | None, factors: Factors | None, replicates: int | None) -> tuple[Factors | None, int]:
    """A tuner's factors and replicates. What the user did not give comes from the preset, if there is one."""
    usual = paper.replicates if paper else 3
    return {**paper.values, **(factors or {})} if paper else factors, usual if replicates is None else replicates
