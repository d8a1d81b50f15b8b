"""Tuning over several cases: model-based sampling, and a race by successive halving (Jamieson and Talwalkar 2016).

A block is one case with one seed. Settings are compared only by their ranks within a block, so the cases' objectives
may be of any size.

1. Screening, in rounds: Optuna proposes settings from the ranks so far, and each is run on the same few blocks. The
   first setting is the defaults.
2. Finals: the best eight are run on further blocks, then the better four, then the better two. The rest are dropped.
3. Confirm the winner against the defaults, on the cases that were kept out or else on fresh seeds.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from workbench.core.algorithm import Algorithm
from workbench.core.case import Case
from workbench.core.errors import InputError
from workbench.core.limits import RUNS
from workbench.core.parameter import Parameter
from workbench.core.protocols import users_code
from workbench.studies import statistics
from workbench.studies.arguments import Setup, as_list, check_cases
from workbench.studies.execution.jobs import Job
from workbench.studies.execution.resuming import study_function
from workbench.studies.measures import measured
from workbench.studies.store.entries import case_digest
from workbench.studies.tuning.trials import Factors, Range, Setting, Tuning, check_range, factor_parameters, usual_range
from workbench.studies.words import joined

BUDGET_OF_RUNS = Parameter("runs", default=300, low=2, high=RUNS, help="Runs to tune with, before the confirmation.")
FINALISTS = (8, 4, 2)
FINAL_SHARE = 0.3  # of the runs
ROUNDS = 12
LEAST_FOR_IMPORTANCE = 12  # settings


class Race(Tuning):
    """What `wb.tune` returns. It has the members of every `Study` too.

    Attributes:
        best: The winning value of each factor.
        confirmation: How those values did against the defaults, on the cases kept out or else on fresh seeds.
        history: Each setting in the order tried, with its runs and its mean rank in the screening.
        ranking: The best settings, the winner first.
        importance: Each factor's share in what sets the good settings apart.

    >>> study = wb.tune(wb.load("sphere"), "hs", runs=20, evaluations=100, workers=1)
    >>> len(study.runs), list(study.best)
    (20, ['hmcr', 'par', 'hms', 'bandwidth'])
    """

    kind = "tune"
    labels = ("trial", "round", "case")

    @property
    def title(self) -> str:
        return f"Tuning of {self.algorithm}"

    @property
    def design_total(self) -> int:
        return sum(settings * blocks for settings, blocks in self._rounds)

    @cached_property
    def _rounds(self) -> list[list[int]]:
        """The number of settings, and of blocks for each, in each round."""
        return self.design["screening"] + self.design["finals"]

    @cached_property
    def ranges(self) -> dict[str, Range]:
        return {name: Range(values, *self.design["scales"][name]) for name, values in self.factors.items()}

    @property
    def fresh_seeds(self) -> range:
        first = self._block(self._blocks(len(self._rounds) - 1)[-1])[1] + 1
        return range(first, first + self.design["confirmations"])

    def jobs(self, stage: int) -> Iterable[Job] | None:
        if stage >= len(self._rounds):
            return self._confirmation_jobs() if stage == len(self._rounds) and self.has_plans else None
        if stage < len(self.design["screening"]):
            entered = self._proposed(stage)
        else:
            entered = {trial: self._tried[trial] for trial in self._order(stage)[: self._rounds[stage][0]]}
        return [
            self._job(entered[trial], seed, case, trial=trial, round=stage + 1)
            for trial, (case, seed) in product(entered, map(self._block, self._blocks(stage)))
        ]

    def _blocks(self, stage: int) -> range:
        """The screening rounds share their blocks, and each final has its own."""
        earlier = self._rounds[len(self.design["screening"]) - 1 : stage]
        first = sum(blocks for _, blocks in earlier)
        return range(first, first + self._rounds[stage][1])

    def _block(self, number: int) -> tuple[str, int]:
        """Its case and its seed."""
        turn, case = divmod(number, self.design["tuned_on"])
        return list(self.named)[case], self.design["seed"] + turn

    def _proposed(self, stage: int) -> dict[int, Setting]:
        """A round's settings by their numbers. One that already has a run stays as it is, whatever Optuna says."""
        ranks = self._mean_ranks(stage)
        tried, count = [self._tried[trial] for trial in ranks.index], self._rounds[stage][0]
        settings = propose(self.ranges, tried, ranks.tolist(), count, [self.design["seed"], stage])
        if stage == 0:
            settings[0] = {name: span.nearest(self.design["defaults"][name]) for name, span in self.ranges.items()}
        return {trial: self._tried.get(trial, new) for trial, new in enumerate(settings, len(tried) + 1)}

    @cached_property
    def _tried(self) -> dict[int, Setting]:
        return {run["trial"]: {name: run["parameters"][name] for name in self.factors} for run in self.stage("design")}

    def _mean_ranks(self, rounds: int, among: Sequence[int] | None = None) -> pd.Series:
        """Each setting's mean rank in the blocks of the first `rounds`. A run without a plan ranks last."""
        runs = self.runs[self.runs["round"] <= rounds]
        # Later rounds must not move the scale, or a resumed study would choose otherwise.
        values = measured([run for run in self.stage("design") if run["round"] <= rounds], self.measure.name)
        runs = runs if among is None else runs[runs["trial"].isin(among)]
        scores = pd.Series(statistics.scores(map(values.get, runs["run"]), self.measure.sign), runs.index, float)
        return scores.groupby([runs["case"], runs["seed"]]).rank().groupby(runs["trial"]).mean()

    def _order(self, rounds: int) -> list[int]:
        """The settings after so many rounds, best first. Each final reorders those that are in it."""
        screening = len(self.design["screening"])
        order = self._mean_ranks(min(rounds, screening)).sort_values(kind="stable").index.tolist()
        for stage in range(screening, rounds):
            leaders = order[: self._rounds[stage][0]]
            order[: len(leaders)] = sorted(leaders, key=self._mean_ranks(stage + 1, leaders).__getitem__)
        return order

    @cached_property
    def ranking(self) -> pd.DataFrame:
        order = self._order(len(self._rounds))[: FINALISTS[0]]
        return self.history.set_index("trial").loc[order].reset_index()

    @cached_property
    def best(self) -> dict[str, Any]:
        return self._tried[self.ranking["trial"].iloc[0]]

    @cached_property
    def settings(self) -> pd.DataFrame:
        return pd.DataFrame.from_dict(self._tried, orient="index").rename_axis("trial")

    @cached_property
    def history(self) -> pd.DataFrame:
        ranks = self._mean_ranks(len(self.design["screening"]))
        return self._by_trial(self.runs.groupby("trial").size().to_frame("runs").assign(screening_rank=ranks))

    @cached_property
    def importance(self) -> pd.DataFrame:
        """It is empty while there are too few settings to tell, or if all did equally well."""
        ranks = self._mean_ranks(len(self.design["screening"]))
        enough = len(ranks) >= LEAST_FOR_IMPORTANCE and ranks.nunique() > 1
        shares = importances(self.ranges, [self._tried[i] for i in ranks.index], ranks.tolist()) if enough else {}
        return pd.DataFrame({"factor": list(shares), "share_percent": [100 * share for share in shares.values()]})

    def _analysis(self) -> dict[str, pd.DataFrame]:
        tables = {"ranking": self.ranking, "importance": self.importance, **self._confirmation_tables()}
        return tables | {"history": self.history}

    def _cautions(self) -> Iterator[str]:
        yield from super()._cautions()
        if self.finished and len(self._tried) < LEAST_FOR_IMPORTANCE:
            yield f"Only {len(self._tried)} settings were tried, too few to say which factors matter. Allow more runs."
        unused = self.design["names"][self.runs["case"].nunique() : self.design["tuned_on"]]
        if self.finished and unused:
            yield f"The runs did not reach {joined(unused)}. Allow more runs."
        if len(self.cases) == self.design["tuned_on"]:
            yield "No case was kept out, so the confirmation says nothing of other cases."


def propose(
    ranges: Mapping[str, Range], tried: Sequence[Setting], scores: Sequence[float], count: int, seed: Sequence[int]
) -> list[Setting]:
    """Further settings, by the tree-structured Parzen estimator (Bergstra et al. 2011). Lower scores are better."""
    with _optuna(ranges, tried, scores, seed) as (study, space):
        asked = [study.ask(space).params for _ in range(count)]
    return [{name: span.value(positions[name]) for name, span in ranges.items()} for positions in asked]


def importances(ranges: Mapping[str, Range], tried: Sequence[Setting], scores: Sequence[float]) -> dict[str, float]:
    """Shares that add up to 1, by PED-ANOVA (Watanabe, Bansal and Hutter 2023) on the best quarter of the settings."""
    from optuna.importance import PedAnovaImportanceEvaluator, get_param_importances

    with _optuna(ranges, tried, scores, [0]) as (study, _):
        return get_param_importances(study, evaluator=PedAnovaImportanceEvaluator(target_quantile=0.25))


@contextmanager
def _optuna(
    ranges: Mapping[str, Range], tried: Sequence[Setting], scores: Sequence[float], seed: Sequence[int]
) -> Iterator[tuple[Any, dict[str, Any]]]:
    """A study that holds the settings tried, and its space. It logs nothing.

    Optuna sees each number as a position from 0 to 1 in its range. It keeps nothing between calls: each call builds
    its study anew from the results so far, which are in our own store.
    """
    import optuna
    from optuna.distributions import CategoricalDistribution, FloatDistribution

    space: dict[str, Any] = {
        name: CategoricalDistribution(span.values) if span.scale == "names" else FloatDistribution(0, 1)
        for name, span in ranges.items()
    }
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        sampler = optuna.samplers.TPESampler(seed=int(np.random.default_rng(seed).integers(2**32)))
        study = optuna.create_study(sampler=sampler)
        for setting, score in zip(tried, scores, strict=True):
            positions = {name: span.position(setting[name]) for name, span in ranges.items()}
            study.add_trial(optuna.trial.create_trial(params=positions, distributions=space, value=score))
        yield study, space
    finally:
        optuna.logging.set_verbosity(verbosity)


def schedule(runs: int, cases: int) -> dict[str, list[list[int]]]:
    """Each round's number of settings, and of blocks for each setting. Together they take at most `runs`."""
    blocks = min(cases, max(4, runs // 50)) if cases > 1 or runs < 40 else 2
    if runs < 2 * blocks:
        raise InputError(f"To try two settings on {blocks} cases, runs must be {2 * blocks} or more, not {runs}.")
    settings = max(2, round(runs * (1 - FINAL_SHARE) / blocks))
    left = runs - settings * blocks
    sizes = [size for size in FINALISTS if 2 * size <= max(4, min(settings, left))]
    finals = []
    for position, size in enumerate(sizes):
        if each := max(left // (len(sizes) - position), min(size, left)) // size:
            finals.append([size, each])
            left -= size * each
    settings += left // blocks
    batch = max(4, -(-settings // ROUNDS))
    return {"screening": [[min(batch, settings - at), blocks] for at in range(0, settings, batch)], "finals": finals}


@study_function
def tune(
    setup: Setup,
    /,
    cases: Case | Sequence[Case],
    algorithm: str | Algorithm = "hs",
    factors: Factors | None = None,
    *,
    runs: int = BUDGET_OF_RUNS.default,
    test: Case | Sequence[Case] | None = None,
    confirmations: int = 8,
) -> Race:
    """Find an algorithm's best parameters for several cases within a budget of runs, and confirm them on others.

    Optuna proposes the settings. Each gets a few runs, and only the best get more.

    Args:
        cases: A case, or a list of cases of one model, to tune on.
        algorithm: An id, or your own algorithm.
        factors: A low and a high value by parameter, or the names to choose from. By default, every parameter that is
            not fixed, over a wide range.
        runs: The most runs to tune with. The confirmation's runs come on top.
        test: Cases that are kept out of the tuning, to confirm on. Without any, fresh seeds are used.
        confirmations: Seeds on which the best values are tried against the defaults, for each case.

    >>> cases, other = [wb.load("sphere"), wb.load("rastrigin")], wb.load("ackley")
    >>> study = wb.tune(cases, "hs", {"par": (0, 0.5)}, runs=12, evaluations=100, test=[other], workers=1)
    >>> result = wb.solve(other, "hs", evaluations=100, **study.best)
    """
    training = check_cases(cases)
    everything = check_cases([*training, *(() if test is None else as_list(test))])
    seen = set(map(_content, training))
    if twice := [case.name for case in everything[len(training) :] if _content(case) in seen]:
        raise InputError(f"'{twice[0]}' is a case to tune on, so it cannot also be kept out. Give it once.")
    chosen = training[0].spec.algorithm(algorithm)
    if factors is None:
        free = (item for item in chosen.parameters if item.name not in setup.parameters and item.low < item.high)
        factors = {item.name: usual_range(item) for item in free}
    ranges = {name: check_range(item, factors[name]) for name, item in factor_parameters(chosen, factors).items()}
    details = {
        **schedule(BUDGET_OF_RUNS.check(runs), len(training)),
        "scales": {name: [span.scale, span.whole] for name, span in ranges.items()},
        "tuned_on": len(training),
    }
    ends = {name: span.values for name, span in ranges.items()}
    return Race.of(setup, everything, algorithm, ends, [], 1, confirmations=confirmations, **details)


def _content(case: Case) -> tuple[str, int]:
    return case_digest(replace(case, name="", notes=(), edits=())), id(users_code(case))
