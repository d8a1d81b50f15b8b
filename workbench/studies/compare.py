"""Compare algorithms by rank tests (Mann and Whitney 1947; van Elteren 1960 for several cases).

1. Run each entrant, an algorithm with its parameters, on each case with the same seeds and budget.
2. Summarise each entrant's runs by their quartiles, gaps and time to target.
3. Test each pair of entrants, and correct the p-values for the number of pairs (Holm 1979).
4. Give each difference an effect size (Vargha and Delaney 2000).
5. List the entrants by merit, with their wins, ties and losses. Those that no other has beaten lead.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd

from workbench.core.algorithm import Budget
from workbench.core.arrays import Floats
from workbench.core.case import Case
from workbench.core.parameter import Parameter
from workbench.core.plan import Record
from workbench.core.run.solving import check_feasible
from workbench.reading.samples import best_known
from workbench.studies import statistics
from workbench.studies.arguments import Entrants, Setup, check_cases, read_entrants, with_handins
from workbench.studies.execution.jobs import Job
from workbench.studies.execution.resuming import study_function
from workbench.studies.measures import find_measure, judged, median_front, quartile_band, reached
from workbench.studies.statistics import ALPHA, duel, quantile
from workbench.studies.study import ALL_CASES, Study
from workbench.studies.words import counted, joined

DEFAULT_BUDGET = Budget(time_limit=1.0)
MOST_NAMED = 6  # entrants or cases in a conclusion
QUARTILES = {"best": 0.0, "better_quartile": 0.25, "median": 0.5, "worse_quartile": 0.75, "worst": 1.0}
TARGET = Parameter("target", default=0.01, low=0, high=1e6, help="How near the best plan a run must come, as a gap.")

_some = partial(joined, most=MOST_NAMED + 1)


class Comparison(Study):
    """What `wb.compare` returns. It has the members of every `Study` too.

    Attributes:
        summary: A row for each case and entrant: quartiles of the measure, gaps and time to target.
        tests: A row for each pair of entrants: p-values, the effect size, and which is better.
        standings: The entrants by merit, with their wins, ties and losses against each other on each case.
        leaders: The entrants that no other is shown to beat, on all cases together.
        convergence: The quartiles of the measure so far.
        attainment: With two objectives, the front that half of each entrant's runs reach.
        ranks: With several cases, each entrant's mean rank, and the difference in it that counts.
        time_to_target: The share of each entrant's runs, on all cases, that had reached the target by each time.

    >>> study = wb.compare(wb.load("classroom-routes"), ["hs", "ga"], replicates=2, evaluations=100, workers=1)
    >>> study.summary["entrant"].tolist()
    ['hs', 'ga']
    """

    kind = "compare"
    labels = ("case", "entrant")
    unstated = None

    @property
    def title(self) -> str:
        names = self.entrants
        return f"Comparison of {', '.join(names) if len(names) <= MOST_NAMED else f'{len(names)} entrants'}"

    @property
    def total(self) -> int:
        return len(self.cases) * len(self.entrants) * len(self.seeds)

    def jobs(self, stage: int) -> Iterable[Job] | None:
        if stage:
            return None
        order = product(range(len(self.cases)), self.seeds, self.design["entrants"])
        return (self._job(case, seed, entrant) for case, seed, entrant in order)

    def _job(self, case: int, seed: int, entrant: Record) -> Job:
        labels = {"case": self.design["names"][case], "entrant": entrant["name"]}
        entrant = entrant | {"parameters": entrant["by_case"][case]} if "by_case" in entrant else entrant
        return self.job(entrant, seed, labels, case=case, follow=True, probe=(case, seed) == (0, self.seeds[0]))

    @cached_property
    def groups(self) -> dict[str, dict[str, list[Record]]]:
        """The records by case and entrant, each with the curve of its case's measure."""
        groups = {}
        for case, measure in self.measures.items():
            if runs := list(judged([record for record in self.records if record["case"] == case], measure.name)):
                group = {name: [run for run in runs if run["entrant"] == name] for name in self.entrants}
                groups[case] = {name: own for name, own in group.items() if own}
        return groups

    def is_function(self, case: str) -> bool:
        """Whether it is judged by a function's value, for which the best found is no yardstick."""
        return self.measures[case].name == "objective" and not self.named[case].spec.has_places

    def reference(self, case: str) -> float:
        """A function's optimum, or else the best value known or found. NaN if there is none."""
        if self.is_function(case):
            return self.optima.get(case, np.nan)
        measure = self.measures[case]
        known = self.design["best_known"][list(self.named).index(case)] if measure.name == "objective" else None
        found = self.values(record for records in self.groups[case].values() for record in records)
        values = (value for value in (known, *found) if value is not None)
        return min(values, key=lambda value: measure.sign * value, default=np.nan)

    def gap(self, case: str, value: float) -> float:
        """To the reference, in per cent. NaN for a front's measure, and where the reference is 0 or unknown."""
        measure = self.measures[case]
        gain = measure.gain(value, self.reference(case) or np.nan)
        return 0.0 - 100 * gain if measure.name == "objective" else np.nan

    def tolerance(self, case: str) -> float:
        """How near the reference the target is. A front's measure is already a share of its scale."""
        size = (abs(self.reference(case)) or 1.0) if self.measures[case].name == "objective" else 1.0
        return self.design["target"] * (min(size, 1.0) if has_offset(self.named[case]) else size)

    def times(self, case: str, entrant: str, axis: str) -> Floats:
        """The seconds or evaluations that each run took to reach the target. Empty if the case has no target."""
        sign, reference = self.measures[case].sign, self.reference(case)
        target = reference + sign * (self.tolerance(case) + 1e-9 * (abs(reference) or 1.0))
        return reached(self.groups[case].get(entrant, []) if np.isfinite(target) else [], target, sign, axis)

    @cached_property
    def summary(self) -> pd.DataFrame:
        return pd.DataFrame([row for case in self.groups for row in self._summarise(case)])

    def _summarise(self, case: str) -> Iterator[Record]:
        """Runs without a plan count as the worst. A quartile that falls on such a run is blank."""
        spec, measure, group = self.named[case].spec, self.measures[case], self.groups[case]
        bounds = [spec.sign * r["bound"] for runs in group.values() for r in runs if r.get("bound") is not None]
        for entrant, records in group.items():
            scores, times = self.scores(records), self.times(case, entrant, "seconds")
            plans = int(np.isfinite(scores).sum())
            row: Record = {"case": case, "entrant": entrant, "runs": len(records), "plans": plans}
            row["feasible_percent"] = 100 * plans / len(records)
            if any(other.spec.objectives for other in self.cases):
                row["measure"] = measure.name
            row |= {name: _blank(measure.sign * quantile(scores, share)) for name, share in QUARTILES.items()}
            row |= {"reference": self.reference(case), "gap_percent": self.gap(case, row["median"])}
            if self.is_function(case) and case in self.optima:
                row["error"] = spec.sign * (row["median"] - self.optima[case])
            if bounds and measure.name == "objective":
                row["gap_to_bound_percent"] = 100 * spec.gap(row["median"], spec.sign * max(bounds))
            for name in self._measured if spec.objectives else ():
                row[name] = _blank(find_measure(name, spec).sign * quantile(self.scores(records, name), 0.5))
            row["reached_target"] = int(np.isfinite(times).sum()) if len(times) else np.nan
            row["seconds_to_target"] = _blank(quantile(times, 0.5)) if len(times) else np.nan
            yield row | {key: float(np.median([r[key] for r in records])) for key in ("seconds", "evaluations")}

    @cached_property
    def tests(self) -> pd.DataFrame:
        """Rank tests, on all cases together and on each. `a12` is the chance that a run of `first` beats `second`."""
        fronts = all(case.spec.objectives for case in self.cases)
        measures = dict.fromkeys([self.measure.name, *(self._measured if fronts else ())])
        singly = {case: [case] for case in self.groups}
        families = [{ALL_CASES: list(self.groups)}, singly] if len(self.cases) > 1 else [singly]
        rows = [row for name in measures for cases in families for row in self._test(name, cases)]
        columns = ["measure", "case", "first", "second", "p", "p_holm", "a12", "effect", "better"]
        return pd.DataFrame(rows, columns=columns)

    def _test(self, measure: str, family: Mapping[str, list[str]]) -> list[Record]:
        rows: list[Record] = []
        other = None if measure == self.measure.name else measure
        scores = {
            case: {name: self.scores(runs, other) for name, runs in group.items()}
            for case, group in self.groups.items()
        }
        for (name, cases), (first, second) in product(family.items(), combinations(self.entrants, 2)):
            groups = [scores[case] for case in cases if {first, second} <= scores[case].keys()]
            if strata := [(group[first], group[second]) for group in groups]:
                rows.append({"measure": measure, "case": name, "first": first, "second": second, **duel(strata)})
        for row, p in zip(rows, statistics.holm([row["p"] for row in rows]), strict=True):
            better = None if p >= ALPHA else row["first"] if row["a12"] > 0.5 else row["second"]
            row |= {"p_holm": p, "effect": statistics.effect_name(row["a12"]), "better": better}
        return rows

    @cached_property
    def _duels(self) -> pd.DataFrame:
        """The tests by the study's measure, each from both sides: `chance` is that of `entrant` beating `rival`."""
        tests = self.tests[self.tests["measure"] == self.measure.name]
        first = tests.assign(entrant=tests["first"], rival=tests["second"], chance=tests["a12"])
        second = tests.assign(entrant=tests["second"], rival=tests["first"], chance=1 - tests["a12"])
        duels = pd.concat([first, second], ignore_index=True)
        return duels.assign(won=duels["better"] == duels["entrant"], lost=duels["better"] == duels["rival"])

    @cached_property
    def standings(self) -> pd.DataFrame:
        """`merit` is the chance that an entrant's run beats a rival's on the same case. Equals go by their names."""
        singly = self._duels[self._duels["case"] != ALL_CASES]
        sums = {"wins": ("won", "sum"), "ties": ("tied", "sum"), "losses": ("lost", "sum"), "merit": ("chance", "mean")}
        table = singly.assign(tied=singly["better"].isna()).groupby("entrant").agg(**sums).astype({"merit": float})
        return table.round(9).sort_values("merit", ascending=False, kind="stable").reset_index()

    @property
    def _overall(self) -> pd.DataFrame:
        return self._duels[self._duels["case"] == ALL_CASES] if len(self.cases) > 1 else self._duels

    @property
    def leaders(self) -> list[str]:
        order = self.standings["entrant"].tolist() or self.entrants
        beaten = set(self._overall["entrant"][self._overall["lost"]])
        return [name for name in order if name not in beaten] or order[:1]

    @cached_property
    def ranks(self) -> pd.DataFrame:
        """Entrants are ranked by their medians on each case that all have runs on, as Demšar (2006) advises."""
        whole = [group for group in self.groups.values() if len(group) == len(self.entrants)]
        medians = np.array([[quantile(self.scores(runs), 0.5) for runs in group.values()] for group in whole])
        if len(whole) < 2 or len(self.entrants) < 2:
            return pd.DataFrame(columns=["entrant", "mean_rank", "critical_difference", "friedman_p"])
        means, p = statistics.friedman_test(medians)
        least = statistics.critical_difference(*medians.shape)
        table = pd.DataFrame({"entrant": self.entrants, "mean_rank": means})
        table = table.assign(critical_difference=least, friedman_p=p)
        return table.sort_values(["mean_rank", "entrant"], ignore_index=True)

    @property
    def axis(self) -> str:
        """What effort is measured in: evaluations if they limit all runs, or else seconds."""
        return "seconds" if self.budget.evaluations is None or self.design["clock_only"] else "evaluations"

    @cached_property
    def time_to_target(self) -> pd.DataFrame:
        """The empirical distribution. It has a row for each run that reached its case's target."""
        rows = []
        for entrant in self.entrants:
            times = np.sort(np.concatenate([self.times(case, entrant, self.axis) for case in self.groups]))
            rows += [(entrant, time, 100 * count / len(times)) for count, time in enumerate(times, 1) if time < np.inf]
        return pd.DataFrame(rows, columns=["entrant", self.axis, "reached_percent"])

    @cached_property
    def convergence(self) -> pd.DataFrame:
        """The quartiles of the measure so far."""
        return self._stacked(lambda case, runs: quartile_band(runs, self.axis, self.measures[case].sign))

    @cached_property
    def attainment(self) -> pd.DataFrame:
        """The corners of each median attainment front: `x` is the case's first objective, and `y` its second."""
        return self._stacked(lambda _, runs: pd.DataFrame(median_front(runs), columns=["x", "y"]))

    def _stacked(self, table: Callable[[str, list[Record]], pd.DataFrame]) -> pd.DataFrame:
        """The table of each entrant's runs on each case, one below the other."""
        parts = {(case, name): table(case, runs) for case, group in self.groups.items() for name, runs in group.items()}
        return pd.concat(parts, names=["case", "entrant"]).reset_index([0, 1]).reset_index(drop=True)

    def _analysis(self) -> dict[str, pd.DataFrame]:
        names = ["summary", "tests", "standings", *["ranks"] * (len(self.cases) > 1), "convergence", "time_to_target"]
        return {name: getattr(self, name) for name in names + ["attainment"] * bool(len(self.attainment))}

    def digest(self) -> dict[str, pd.DataFrame]:
        """A class of entrants has too many pairs to show, so it gets the standings instead."""
        if not self.has_plans:
            return {}
        several, many = len(self.cases) > 1, len(self.entrants) > MOST_NAMED
        shown = ["feasible_percent"] * bool((self.summary["feasible_percent"] < 100).any())
        shown += ["measure", "best", "median", "error", "gap_percent", "seconds_to_target"]
        place = {entrant: at for at, entrant in enumerate(self.standings["entrant"])}
        summary = self.summary.assign(place=self.summary["entrant"].map(place)).sort_values(["case", "place"])
        tables = {"summary": summary.filter([*["case"] * several, "entrant", *shown]).dropna(axis=1, how="all")}
        if not many:
            tests = self.tests[self.tests["measure"] == self.measure.name]
            tables["tests"] = tests[[*["case"] * several, "first", "second", "p_holm", "a12", "better"]]
        return tables | {name: self.tables[name] for name in ["standings"] * (several or many) + ["ranks"] * several}

    def _verdict(self) -> str:
        several = len(self.cases) > 1
        effort = f"{counted(len(self.seeds), 'run')} each" + f" on {len(self.cases)} cases" * several
        if len(self.entrants) == 1:
            return f"There is nothing to compare {self.entrants[0]} with; the summary has its {effort}."
        basis = f"{effort}, by {self.measure.words}"
        if self._overall["won"].any():
            sentence = self._lead(basis)
        else:
            names = _some(self.standings["entrant"].tolist())
            start = f"Single cases set {names} apart, but no entrant leads on all together"
            start = start if self._duels["won"].any() else f"No difference shown between {names}"
            sentence = f"{start} ({basis}; Holm-adjusted {statistics.p_text(self._overall['p_holm'].min())})."
        return f"{sentence} {self._case_by_case()}" if several else sentence

    def _lead(self, basis: str) -> str:
        """Who leads, and whom they beat. The evidence given is the weakest of those wins."""
        order, leaders, duels = self.standings["entrant"].tolist(), self.leaders, self._overall
        wins = duels[duels["won"] & duels["entrant"].isin(leaders)]
        alike: dict[tuple[str, ...], list[str]] = defaultdict(list)  # the leaders, by those that they beat
        for leader in leaders:
            rivals = set(wins["rival"][wins["entrant"] == leader])
            alike[tuple(name for name in order if name in rivals)].append(leader)
        claims = [
            f"{_some(names)} {'were' if len(names) > 1 else 'was'} better than {_some(beaten)}"
            for beaten, names in alike.items()
            if beaten
        ]
        if not claims:  # those that won were beaten in turn
            return f"No entrant was shown to beat {_some(leaders)} ({basis}); the table of tests has the others."
        a12 = float(wins["chance"].min())
        effect = f"{statistics.effect_name(a12)} effect, A12 = {a12:.2f}{' or more' * (len(wins) > 1 and a12 < 1)}"
        p = statistics.p_text(wins["p_holm"].max())
        sentence = f"{'; '.join(claims[:MOST_NAMED])} ({basis}; Holm-adjusted {p}; {effect})"
        if len(leaders) > 1:
            return f"{_some(leaders)} lead, with no difference shown between them. {sentence}."
        rest = [name for name in order if name not in (*leaders, *wins["rival"])]
        return sentence + (f"; no difference shown between it and {_some(rest)}." if rest else ".")

    def _case_by_case(self) -> str:
        """Each entrant's wins, ties and losses. Two entrants get the names of the cases that they won, too."""
        wins = self._duels[self._duels["won"] & (self._duels["case"] != ALL_CASES)]
        parts = []
        for row in self.standings.head(MOST_NAMED).itertuples():
            cases = wins["case"][wins["entrant"] == row.entrant].tolist() if len(self.entrants) == 2 else []
            where = f" (it won on {joined(cases)})" if 0 < len(cases) <= MOST_NAMED else ""
            parts.append(f"{row.entrant} {row.wins}/{row.ties}/{row.losses}{where}")
        more = "; the standings have the rest" * (len(self.entrants) > MOST_NAMED)
        return f"Wins/ties/losses, case by case: {'; '.join(parts)}{more}."

    def _cautions(self) -> Iterator[str]:
        least = statistics.least_replicates(len(self.cases) * len(self.entrants) * (len(self.entrants) - 1) // 2)
        if len(self.seeds) < least:
            where = " on a single case" * (len(self.cases) > 1)
            yield f"With so few replicates no test can show a difference{where}. Use at least {least}."
        if self.budget.evaluations and self.design["clock_only"]:
            yield f"The evaluation budget does not bind {joined(self.design['clock_only'])}. Compare by time."
        elif self.budget.evaluations and self.design["mixed"]:
            yield "An evaluation by hybrid and one by a textbook algorithm differ in price. Compare by time too."
        if unknown := [case for case in self.groups if self.is_function(case) and case not in self.optima]:
            yield f"The optimum of {_some(unknown)} is not known, so there is no gap or target. Give it as optimum=."
        for case in (case for case in self.groups if self.is_function(case) and case in self.optima):
            if (error := self.runs["error"][self.runs["case"] == case].astype(float).min()) < -self.tolerance(case):
                yield f"A run beat the optimum given for {case} by {-error:.3g}, so that is not its optimum."
        for entrant in self.entrants:
            if failed := [r for r in self.records if r["entrant"] == entrant and r["objective"] is None]:
                yield f"{entrant} gave no plan in {len(failed)} of its runs, which rank last: {failed[0]['reason']}"
        for entrant in (record["entrant"] for record in self.records if record.get("repeats") is False):
            yield f"{entrant} does not repeat with its seed. Draw random numbers from search.rng, and read no clock."


@study_function
def compare(
    setup: Setup,
    /,
    cases: Case | Sequence[Case],
    algorithms: Entrants = ("hybrid", "hs"),
    *,
    replicates: int = 10,
    target: float = TARGET.default,
) -> Comparison:
    """Run each algorithm on each case with the same seeds and budget, and test the differences.

    Each run gets 1 s unless you give `time_limit` or `evaluations`.

    Args:
        cases: A case, or a list of cases of any models.
        algorithms: A list of ids, your own algorithms, Python files that each hold one, folders of such files, or
            pairs such as `("hs", {"hmcr": 0.8})`. To name them yourself, give a dict. A crash fails only its own run.
        replicates: Runs of each algorithm on each case.
        target: Where time to target is read: a gap to the best plan as a fraction, or a function's error.

    >>> case = wb.load("classroom-routes")
    >>> study = wb.compare(case, ["hs", ("hs", {"hmcr": 0.7})], replicates=4, evaluations=200, workers=1)
    >>> finding, table = study.conclusion, study.tables["summary"]
    """
    checked = check_cases(cases, alike=False)
    algorithms = with_handins(algorithms) if setup.may_run_files else algorithms
    by_case = [read_entrants(algorithms, case.spec, setup.parameters) for case in checked]
    entrants = by_case[0]
    for at, entrant in enumerate(entrants.design):
        values = [other.design[at]["parameters"] for other in by_case]
        if any(other != values[0] for other in values):  # each model has its own defaults
            entrant["by_case"] = values
    design = {
        **replace(setup, budget=setup.budget or DEFAULT_BUDGET).design(replicates, checked),
        "entrants": entrants.design,
        "best_known": [best_known(case) for case in checked],
        "target": TARGET.check(target),
        "clock_only": [name for name, algorithm in entrants.algorithms.items() if algorithm.clock_only],
        "mixed": len({algorithm.parallel for algorithm in entrants.algorithms.values()}) > 1,
    }
    for case in checked:
        check_feasible(case)
    return Comparison(checked, design, entrants.own)


def has_offset(case: Case) -> bool:
    """Whether its values may be shifted at will, so that a target is an error. A cost or a tour's length is not."""
    return not case.spec.has_places and not case.problem.encoding().permutation


def _blank(value: Any) -> float:
    return float(value) if np.isfinite(value) else np.nan
