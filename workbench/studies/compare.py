"""Compare algorithms by rank tests (Mann and Whitney 1947; van Elteren 1960 for several cases).

1. Run each entrant, an algorithm with its parameters, on each case with the same seeds and budget.
2. Summarise each entrant's runs by their quartiles, gaps and time to target.
3. Test each pair of entrants, and correct the p-values for the number of pairs (Holm 1979).
4. Give each difference an effect size (Vargha and Delaney 2000).
5. List the entrants by merit, with their wins, ties and losses. Those that no other has beaten lead.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd

from workbench.core.algorithm import Budget
from workbench.core.arrays import Floats
from workbench.core.case import Case
from workbench.core.parameter import Parameter
from workbench.core.run.solving import check_feasible
from workbench.reading.best_known import best_known
from workbench.studies import statistics
from workbench.studies.entrants import Entrants, read_entrants
from workbench.studies.execution.jobs import Job, Record
from workbench.studies.measures import Measure, find_measure, quartile_band, reached
from workbench.studies.signatures import study_function
from workbench.studies.statistics import ALPHA, quantile
from workbench.studies.study import ALL_CASES, Setup, Study, case_names, check_cases, joined

DEFAULT_BUDGET = Budget(time_limit=1.0)
MOST_NAMED = 6  # entrants or cases in a conclusion
TARGET = Parameter("target", default=0.01, low=0, high=1e6, help="How near the best plan a run must come, as a gap.")


class Comparison(Study):
    """What `wb.compare` returns. It has the members of every `Study` too.

    Attributes:
        summary: A row for each case and entrant: quartiles of the objective, gaps and time to target.
        tests: A row for each pair of entrants: p-values, the effect size, and which is better.
        standings: The entrants by merit, with their wins, ties and losses against each other on each case.
        leaders: The entrants that no other is shown to beat, on all cases together.
        convergence: The quartiles of the best objective so far.
        ranks: With several cases, each entrant's mean rank, and the difference in it that counts.
        time_to_target: The share of each entrant's runs, on all cases, that had reached the target by each time.

    >>> study = wb.compare(wb.load("classroom-routes"), ["hs", "ga"], replicates=2, evaluations=100, workers=1)
    >>> study.summary["entrant"].tolist()
    ['hs', 'ga']
    """

    kind = "compare"
    labels = ("case", "entrant")

    @property
    def entrants(self) -> list[str]:
        return [entrant["name"] for entrant in self.design["entrants"]]

    @property
    def title(self) -> str:
        return f"Comparison of {', '.join(self.entrants)}"

    @property
    def total(self) -> int:
        return len(self.cases) * len(self.entrants) * len(self.seeds)

    @cached_property
    def measure(self) -> Measure:
        return find_measure(self.design.get("measure"), self.spec)

    def jobs(self, stage: int) -> Iterable[Job] | None:
        if stage:
            return None
        order = product(range(len(self.cases)), self.seeds, self.design["entrants"])
        return (self._job(case, seed, entrant) for case, seed, entrant in order)

    def _job(self, case: int, seed: int, entrant: Mapping[str, Any]) -> Job:
        labels = {"case": self.design["names"][case], "entrant": entrant["name"]}
        return Job(self.choice(entrant["algorithm"]), entrant["parameters"], seed, self.budget, labels, case)

    @cached_property
    def groups(self) -> dict[str, dict[str, list[Record]]]:
        """The records by case and entrant."""
        groups: dict[str, dict[str, list[Record]]] = defaultdict(lambda: defaultdict(list))
        for record in self.records:
            groups[record["case"]][record["entrant"]].append(record)
        return {case: {name: runs[name] for name in self.entrants if name in runs} for case, runs in groups.items()}

    def _scores(self, records: Sequence[Record], name: str | None = None) -> Floats:
        measure = find_measure(name or self.measure.name, self.spec)
        return statistics.scores(self.values(records, measure.name), measure.sign)

    def reference(self, case: str) -> float:
        """The best known objective of a case, or the best that any run found if that is better; NaN if neither."""
        known = self.design["best_known"][self.design["names"].index(case)]
        found = [record["objective"] for records in self.groups[case].values() for record in records]
        values = (value for value in (known, *found) if value is not None)
        return min(values, key=lambda value: self.spec.sign * value, default=np.nan)

    def target(self, case: str) -> float:
        """Nothing is within a share of 0, so there the design's target is a distance."""
        reference = self.reference(case)
        return reference + self.spec.sign * (abs(reference) or 1.0) * (self.design["target"] + 1e-9)

    @cached_property
    def summary(self) -> pd.DataFrame:
        return pd.DataFrame([row for case in self.groups for row in self._summarise(case)])

    def _summarise(self, case: str) -> Iterator[Record]:
        """Runs without a plan count as the worst. A quartile that falls on such a run is blank."""
        sign, reference, target = self.spec.sign, self.reference(case), self.target(case)
        bounds = [sign * r["bound"] for runs in self.groups[case].values() for r in runs if r.get("bound") is not None]
        for entrant, records in self.groups[case].items():
            scores = self._scores(records, "objective")
            shares = {"best": 0.0, "better_quartile": 0.25, "median": 0.5, "worse_quartile": 0.75, "worst": 1.0}
            spread = {name: _blank(sign * quantile(scores, share)) for name, share in shares.items()}
            times = reached(records, target, sign)
            row = {"case": case, "entrant": entrant, "runs": len(records), "plans": int(np.isfinite(scores).sum())}
            row |= spread | {
                "reference": reference,
                "gap_percent": _blank(100 * self.spec.gap(spread["median"], reference)),
            }
            if bounds:
                row["gap_to_bound_percent"] = 100 * self.spec.gap(spread["median"], sign * max(bounds))
            for name in list(self._measured)[1:]:
                row[name] = _blank(find_measure(name, self.spec).sign * quantile(self._scores(records, name), 0.5))
            row |= {"reached_target": int(np.isfinite(times).sum()), "seconds_to_target": _blank(quantile(times, 0.5))}
            yield row | {key: float(np.median([r[key] for r in records])) for key in ("seconds", "evaluations")}

    @cached_property
    def tests(self) -> pd.DataFrame:
        """Rank tests, on all cases together and on each. `a12` is the chance that a run of `first` beats `second`."""
        measures = dict.fromkeys([self.measure.name, *self._measured])
        singly = {case: [case] for case in self.groups}
        families = [{ALL_CASES: list(self.groups)}, singly] if len(self.cases) > 1 else [singly]
        rows = [row for name in measures for cases in families for row in self._test(name, cases)]
        columns = ["measure", "case", "first", "second", "p", "p_holm", "a12", "effect", "better"]
        return pd.DataFrame(rows, columns=columns)

    def _test(self, measure: str, family: Mapping[str, list[str]]) -> list[Record]:
        rows: list[Record] = []
        for (name, cases), (first, second) in product(family.items(), combinations(self.entrants, 2)):
            groups = [self.groups[case] for case in cases if {first, second} <= self.groups[case].keys()]
            if strata := [
                (self._scores(group[first], measure), self._scores(group[second], measure)) for group in groups
            ]:
                p = statistics.rank_test(*strata[0]) if len(strata) == 1 else statistics.stratified_rank_test(strata)
                a12 = float(np.mean([statistics.superiority(*pair) for pair in strata]))
                rows.append({"measure": measure, "case": name, "first": first, "second": second, "p": p, "a12": a12})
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
        medians = np.array([[quantile(self._scores(runs), 0.5) for runs in group.values()] for group in whole])
        if len(whole) < 2 or len(self.entrants) < 2:
            return pd.DataFrame(columns=["entrant", "mean_rank", "critical_difference", "friedman_p"])
        means, p = statistics.friedman_test(medians)
        least = statistics.critical_difference(*medians.shape)
        table = pd.DataFrame(
            {"entrant": self.entrants, "mean_rank": means, "critical_difference": least, "friedman_p": p}
        )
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
            runs = [(group.get(entrant, ()), self.target(case)) for case, group in self.groups.items()]
            times = np.sort(np.concatenate([reached(*pair, self.spec.sign, self.axis) for pair in runs]))
            rows += [(entrant, time, 100 * count / len(times)) for count, time in enumerate(times, 1) if time < np.inf]
        return pd.DataFrame(rows, columns=["entrant", self.axis, "reached_percent"])

    @cached_property
    def convergence(self) -> pd.DataFrame:
        """The quartiles of the best objective so far."""
        axis = self.axis
        bands = [
            quartile_band(records, axis, self.spec.sign).assign(case=case, entrant=entrant)
            for case, group in self.groups.items()
            for entrant, records in group.items()
        ]
        return pd.concat(bands, ignore_index=True)[["case", "entrant", axis, "lower", "median", "upper"]]

    def _analysis(self) -> dict[str, pd.DataFrame]:
        several = {"ranks": self.ranks} if len(self.cases) > 1 else {}
        curves = {"convergence": self.convergence, "time_to_target": self.time_to_target}
        return {"summary": self.summary, "tests": self.tests, "standings": self.standings, **several, **curves}

    def digest(self) -> dict[str, pd.DataFrame]:
        if not self.has_plans:
            return {}
        several, name = len(self.cases) > 1, self.measure.name
        shown = ["best", "median", "gap_percent", "seconds_to_target"] if name == "objective" else [name]
        place = {entrant: at for at, entrant in enumerate(self.standings["entrant"])}
        summary = self.summary.assign(place=self.summary["entrant"].map(place)).sort_values(["case", "place"])
        tests = self.tests[self.tests["measure"] == name]
        tables = {
            "summary": summary[[*["case"] * several, "entrant", *shown]],
            "tests": tests[[*["case"] * several, "first", "second", "p_holm", "a12", "better"]],
        }
        return tables | ({"standings": self.standings, "ranks": self.ranks} if several else {})

    def _verdict(self) -> str:
        several = len(self.cases) > 1
        effort = f"{len(self.seeds)} run{'s' * (len(self.seeds) > 1)} each" + f" on {len(self.cases)} cases" * several
        if len(self.entrants) == 1:
            return f"There is nothing to compare {self.entrants[0]} with; the summary has its {effort}."
        basis = f"{effort}, by {self.measure.words}"
        if self._overall["won"].any():
            sentence = self._lead(basis)
        else:
            names = joined(self.standings["entrant"].tolist())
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
            f"{joined(names)} {'were' if len(names) > 1 else 'was'} better than {joined(beaten)}"
            for beaten, names in alike.items()
            if beaten
        ]
        if not claims:  # those that won were beaten in turn
            return f"No entrant was shown to beat {joined(leaders)} ({basis}); the table of tests has the others."
        a12 = float(wins["chance"].min())
        effect = f"{statistics.effect_name(a12)} effect, A12 = {a12:.2f}{' or more' * (len(wins) > 1 and a12 < 1)}"
        sentence = f"{'; '.join(claims)} ({basis}; Holm-adjusted {statistics.p_text(wins['p_holm'].max())}; {effect})"
        if len(leaders) > 1:
            return f"{joined(leaders)} lead, with no difference shown between them. {sentence}."
        rest = [name for name in order if name not in (*leaders, *wins["rival"])]
        return sentence + (f"; no difference shown between it and {joined(rest)}." if rest else ".")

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
        if self.measure.name != "objective":
            yield (
                f"The conclusion goes by each front's {self.measure.words}. Quartiles, gaps, convergence and time to "
                "target are those of the objective, which judges only one plan of a front."
            )
        if self.budget.evaluations and self.design["clock_only"]:
            yield f"The evaluation budget does not bind {joined(self.design['clock_only'])}. Compare by time."
        elif self.budget.evaluations and self.design["mixed"]:
            yield "An evaluation by hybrid and one by a textbook algorithm differ in price. Compare by time too."
        if zero := [case for case in self.groups if self.reference(case) == 0]:
            near = f"{self.design['target']:g}"
            yield f"The best value of {joined(zero)} is 0, so gaps are blank, and the target is {near} from it."
        for entrant in self.entrants:
            if failed := [r for r in self.records if r["entrant"] == entrant and r["objective"] is None]:
                yield f"{entrant} gave no plan in {len(failed)} of its runs, which rank last: {failed[0]['reason']}"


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
        cases: A case, or a list of cases of one model.
        algorithms: A list of ids, your own algorithms, or pairs such as `("hs", {"hmcr": 0.8})`. To name them
            yourself, give a dict.
        replicates: Runs of each algorithm on each case.
        target: The gap to the best plan, as a fraction, at which time to target is read.

    >>> case = wb.load("classroom-routes")
    >>> study = wb.compare(case, ["hs", ("hs", {"hmcr": 0.7})], replicates=4, evaluations=200, workers=1)
    >>> finding, table = study.conclusion, study.tables["summary"]
    """
    checked = check_cases(cases)
    entrants = read_entrants(algorithms, checked[0].spec, setup.parameters)
    design = {
        **replace(setup, budget=setup.budget or DEFAULT_BUDGET).design(replicates, checked[0].spec),
        "entrants": entrants.design,
        "names": case_names(checked),
        "best_known": [best_known(case) for case in checked],
        "target": TARGET.check(target),
        "clock_only": [name for name, algorithm in entrants.algorithms.items() if algorithm.clock_only],
        "mixed": len({algorithm.parallel for algorithm in entrants.algorithms.values()}) > 1,
    }
    for case in checked:
        check_feasible(case)
    return Comparison(checked, design, entrants.own)


def _blank(value: Any) -> float:
    return float(value) if np.isfinite(value) else np.nan
