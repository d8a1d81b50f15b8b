"""What-if analysis: solve scenarios, each the base case with some edits, and compare them with the base.

1. Solve the base case.
2. Solve each scenario, starting from the base plan if the algorithm can. A heuristic that starts from that plan also
   solves the base again from it. Otherwise a scenario could look better merely for having been searched longer.
3. If asked, lose each site of the base plan in turn: once as an outage, and once as a planned exit.
4. If the sites are to be kept, solve each scenario with the base plan's, and offer it every design that was found.
5. Compare the best run of each scenario with the best run of the base.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain, product
from typing import Any

import pandas as pd

from workbench.core.case import Case
from workbench.core.errors import InputError, suggest
from workbench.core.parameter import Parameter
from workbench.core.plan import Place
from workbench.core.result import Result
from workbench.studies import statistics
from workbench.studies.entrants import Entrants, read_entrants
from workbench.studies.execution.jobs import Job, Record
from workbench.studies.presets import find_preset
from workbench.studies.scenarios import costing, tables
from workbench.studies.scenarios.changes import changes, place_names
from workbench.studies.scenarios.conclusion import cautions, verdict
from workbench.studies.scenarios.design import (
    BASE,
    Named,
    Scenario,
    grid_axes,
    grid_scenarios,
    named_scenarios,
    tornado_scenarios,
    usual_targets,
)
from workbench.studies.scenarios.edits import Edit, closing, edited, parse
from workbench.studies.scenarios.fixing import has_designs, held
from workbench.studies.scenarios.words import money, scenario_title
from workbench.studies.signatures import study_function
from workbench.studies.study import Setup, Study, check_case, listed

SWING = Parameter("swing", default=0.2, low=0, high=0.99, above=True, help="How far the tornado moves each input.")


class WhatIf(Study):
    """What `wb.what_if` returns. It has the members of every `Study` too.

    `solved(scenario)` gives a scenario's `Result`, and `changes(scenario)` lists what opened, closed and moved.

    Attributes:
        scenarios: For each algorithm, a row for the base and for each scenario: the best of its replicates.
        components: The change in each part of the cost or profit.
        tables: These two, and `grid`, `tornado` and `losses` if the study has such scenarios. If it varies
            the number of sites, `sites` has the cost and the mean distance for each number.

    >>> study = wb.what_if(wb.load("classroom-routes"), vary={"vehicle_cost": [40]}, evaluations=200, workers=1)
    >>> study.solved("vehicle_cost=40").case.settings["vehicle_cost"] == 40
    True
    """

    kind = "what-if"
    labels = ("scenario", "entrant")

    @property
    def algorithms(self) -> list[str]:
        return [entrant["name"] for entrant in self.design["entrants"]]

    @property
    def axes(self) -> list[str]:
        return [axis["target"] for axis in self.design["axes"]]

    @property
    def title(self) -> str:
        parts = {"grid": " × ".join(self.axes), "named": "named scenarios", "tornado": "tornado"}
        present = [parts[part] for part in dict.fromkeys(scenario["part"] for scenario in self.design["scenarios"])]
        return f"What-if study ({', '.join(present + ['site losses'] * self.design['lose_sites'])})"

    @property
    def total(self) -> int:
        own, lost = len(self._own), len({scenario["name"] for scenario in self.all_scenarios}) - len(self._own)
        if self.design["lose_sites"] and not self._chosen:
            lost = sum(len(set(self.case.ids(t.name))) for t in self.spec.tables if self._has_sites(t.name)) // 2
        runs = len(self.seeds) * (len(self.algorithms) * (1 + own + lost) + len(self.design["repeated"]))
        planned = len(self._designs) if self.stage("first") else len(self.algorithms)
        runs += planned * len(self.seeds) * (own * self.keeps_sites + lost * self.design.get("outages", False))
        return runs + (planned * (own + 1) + min(costing.REPEATED_ROWS, planned * (own + 1))) * self.keeps_sites

    @property
    def keeps_sites(self) -> bool:
        return self.design.get("keep_sites", False)

    @cached_property
    def _own(self) -> list[Scenario]:
        """The scenarios other than lost sites, each once."""
        return list({scenario["name"]: scenario for scenario in self.design["scenarios"]}.values())

    @cached_property
    def _designs(self) -> dict[str, Record]:
        """The base's best run, for each algorithm that has a design."""
        best = self._best_of(self.stage("first") + self.stage("again"))
        return {name: record for (_, name), record in best.items() if "opens" in record}

    def _has_sites(self, table: str) -> bool:
        return table in self.case.frames and self.spec.table(table).holds_sites

    @cached_property
    def all_scenarios(self) -> list[Scenario]:
        """The design's scenarios, and the loss of each site that the first algorithm's base plan opens."""
        base = self._chosen.get((BASE, self.algorithms[0]), {}) if self.design["lose_sites"] else {}
        lost = [
            self._loss(table, id)
            for table, id in base.get("sites", ())
            if self._has_sites(table) and id in self.case.ids(table)
        ]
        return [*self.design["scenarios"], *lost]

    def _loss(self, table: str, id: str) -> Scenario:
        edit = closing(self.case, Place(table, id))
        site = {"table": table, "id": id, "name": self.case.names(table, [id])[0]}
        is_taken = self.design.get("outages") and any(scenario["name"] == edit for scenario in self._own)
        return {"name": edit + " (outage)" * bool(is_taken), "edits": [edit], "part": "loss", "site": site}

    def jobs(self, stage: int) -> Iterable[Job] | None:
        base = [{"name": BASE, "edits": []}]
        if stage == 0:
            return self._jobs(base, self.algorithms, "first", {})
        if stage == 1:
            starts = self._starts(self.stage("first"))
            again = self._jobs(base, self.design["repeated"], "again", starts)
            aim = "redesign" if self.keeps_sites else "design"
            return chain(again, self._jobs(self._own, self.algorithms, aim, starts))
        if stage == 2:
            done, outages = {scenario["name"] for scenario in self._own}, self.design.get("outages", False)
            lost = [scenario for scenario in self.all_scenarios if scenario["name"] not in done]
            kept = self._own * self.keeps_sites + lost * outages
            starts = self._starts(self.stage("first") + self.stage("again")) if lost or kept else {}
            closed = self._jobs(lost, self.algorithms, "redesign" if outages else "design", starts)
            return chain(closed, map(self._keeping, self._jobs(kept, list(self._designs), "design", starts)))
        return costing.rows(list(self._offering())) if stage == 3 and self.keeps_sites else None

    def _keeping(self, job: Job) -> Job:
        """The job with the base plan's sites. In an outage, the site that it would close is lost instead."""
        labels = {**job.labels, "kept": self._designs[job.labels["entrant"]]["opens"]}
        if job.edits and all(scenario["name"] != labels["scenario"] for scenario in self._own):
            return replace(job, labels=labels | {"lost": list(job.edits[0].place)}, edits=(), compared=False)
        return replace(job, labels=labels, compared=False)

    def _offering(self) -> Iterator[Job]:
        """For the base and each scenario, a row of all the designs that were found. The base plan's is the first."""
        for name, base in self._designs.items():
            runs = [base, *(record for (_, entrant), record in self._redesigned.items() if entrant == name)]
            scenarios = [{"name": BASE, "edits": []}, *self._own]
            jobs = list(self._jobs(scenarios, [name], "offers", {}))[:: len(self.seeds)]
            offers = [
                costing.offer(self, jobs[0].algorithm, record)
                for _, record in costing.distinct(costing.designs_in(runs))
                if record
            ]
            yield from (
                replace(job, offers=offers, budget=costing.costing_budget(self.case, self.budget)) for job in jobs
            )

    def _jobs(
        self, scenarios: Sequence[Scenario], names: Sequence[str], stage: str, starts: Mapping[str, Any]
    ) -> Iterator[Job]:
        entrants = [entrant for entrant in self.design["entrants"] if entrant["name"] in names]
        edits = {scenario["name"]: self._read(scenario["edits"]) for scenario in scenarios}
        for name, entrant, seed in product(edits, entrants, self.seeds):
            labels = {"stage": stage, "scenario": name, "entrant": entrant["name"]}
            choice = self.choice(entrant["algorithm"])
            start = starts.get(entrant["name"]) if self.case.spec.algorithm(choice).takes_start else None
            yield Job(choice, entrant["parameters"], seed, self.budget, labels, edits=edits[name], start=start)

    def _read(self, edits: Iterable[str]) -> tuple[Edit, ...]:
        """A design holds its edits as text."""
        return tuple(parse(self.case, text) for text in edits)

    def _starts(self, records: Sequence[Record]) -> dict[str, Any]:
        best = [record for record in self._best_of(records).values() if record["objective"] is not None]
        return {r["entrant"]: self.result(r["run"]).plan for r in best if r["entrant"] in self.design["warm"]}

    def _best_of(self, records: Sequence[Record]) -> dict[tuple[str, str], Record]:
        """The best run of each scenario and algorithm. A tie goes to the base's second solve, else the earlier run."""

        def rank(record: Record) -> tuple[bool, float, bool]:
            return record["objective"] is None, self.spec.sign * (record["objective"] or 0), record["stage"] == "first"

        best: dict[tuple[str, str], Record] = {}
        for record in records:
            key = record["scenario"], record["entrant"]
            best[key] = min(best.get(key, record), record, key=rank)
        return best

    @cached_property
    def _chosen(self) -> dict[tuple[str, str], Record]:
        return self._best_of([record for record in self.records if record["stage"] in ("first", "again", "design")])

    @cached_property
    def _redesigned(self) -> dict[tuple[str, str], Record]:
        return self._best_of(self.stage("redesign"))

    @cached_property
    def noise(self) -> float:
        return costing.noise(self.records, *self.labels)

    @cached_property
    def _edits(self) -> dict[str, list[str]]:
        return {BASE: [], **{scenario["name"]: scenario["edits"] for scenario in self.all_scenarios}}

    def _case_of(self, record: Record) -> Case:
        return held(edited(self.case, () if "lost" in record else self._edits[record["scenario"]]), record)

    def solved(self, scenario: str = BASE, algorithm: str | None = None) -> Result:
        """The result behind a row of `scenarios`. `algorithm` is by default the study's first."""
        algorithm = algorithm or self.algorithms[0]
        if algorithm not in self.algorithms:
            raise InputError(f"The study has no algorithm '{algorithm}'. {suggest(algorithm, self.algorithms)}")
        if (scenario, algorithm) not in self._chosen:
            raise InputError(f"The study has solved no scenario '{scenario}'. {suggest(scenario, self._edits)}")
        return self.result(self._chosen[scenario, algorithm]["run"])

    def changes(self, scenario: str, algorithm: str | None = None, named: bool = False) -> pd.DataFrame:
        """What opened, closed and moved in a scenario. `named` gives names in place of ids."""
        return changes(self.solved(BASE, algorithm), self.solved(scenario, algorithm), named)

    def in_words(self, table: pd.DataFrame) -> pd.DataFrame:
        """One of its tables for people to read: scenarios and sites are called as the conclusion calls them."""
        titles = {BASE: "Base"} | {item["name"]: scenario_title(self.case, item) for item in self.all_scenarios}
        words = {name: table[name].replace(titles) for name in ("scenario", "low", "high") if name in table}
        if "opened" in table:
            names, algorithms = place_names(self.case), table.get("algorithm", self.algorithms[:1] * len(table))
            pairs = [
                (self._chosen[key], self._chosen.get((BASE, key[1])))
                for key in zip(table["scenario"], algorithms, strict=True)
            ]
            moves = [tables.site_moves(*pair, names) for pair in pairs]
            words |= {name: [move.get(name) for move in moves] for name in ("opened", "closed") if name in table}
        return table.assign(**words)

    def _pairs(self) -> Iterator[tuple[Record, Record | None]]:
        return ((record, self._chosen.get((BASE, name))) for (_, name), record in self._chosen.items())

    @cached_property
    def scenarios(self) -> pd.DataFrame:
        offered = self._best_of(self.stage("offers"))
        rows = [
            tables.against_base(*pair, self.spec)
            | tables.against_redesign(pair[0], self._redesigned.get(key), offered.get(key), self.noise)
            for key, pair in zip(self._chosen, self._pairs(), strict=True)
        ]
        columns = dict.fromkeys(name for row in sorted(rows, key=len, reverse=True) for name in row)
        return pd.DataFrame(rows, columns=list(columns)).astype({"moved": "Int64"}) if rows else pd.DataFrame()

    @cached_property
    def components(self) -> pd.DataFrame:
        """The change in each part of the cost or profit."""
        pairs = (pair for pair in self._pairs() if pair[0]["scenario"] != BASE)
        rows = [row for pair in pairs for row in tables.components(*pair)]
        return pd.DataFrame(rows, columns=["scenario", "algorithm", "component", "base", "value", "change"])

    def _analysis(self) -> dict[str, pd.DataFrame]:
        rows, scenarios = self.scenarios, self.all_scenarios
        parts = {scenario["part"] for scenario in scenarios}
        found = {"scenarios": rows}
        if "grid" in parts:
            found["grid"] = tables.grid_table(rows, scenarios, self.axes, self.spec)
        if tables.count_axis(self.axes, self.spec):
            found["sites"] = tables.sites_table(rows, scenarios, self.axes, self.spec)
        if "tornado" in parts:
            found["tornado"] = tables.tornado_table(rows, scenarios)
        if "loss" in parts:
            found["losses"] = tables.loss_table(rows, scenarios, self.spec)
        return found | {"components": self.components}

    def digest(self) -> dict[str, pd.DataFrame]:
        shown = tables.digest(self.tables, self.axes, self.spec) if self.has_plans else {}
        return {name: self.in_words(table) for name, table in shown.items()}

    def _verdict(self) -> str:
        scores = statistics.scores((self._chosen[BASE, name]["objective"] for name in self.algorithms), self.spec.sign)
        return verdict(self.case, self.tables, self.algorithms[int(scores.argmin())], self.all_scenarios, self._chosen)

    def _cautions(self) -> Iterator[str]:
        if self.finished:
            yield from cautions(self.records, self._chosen, self.design["warm"], self.spec)
            yield from costing.noise_note(self.noise)
            today = self.scenarios.get("today", pd.Series()).dropna()
            if (
                len(today)
                and len(ends := dict.fromkeys(money(self.case, cost) for cost in (today.min(), today.max()))) > 1
            ):
                yield f"Today's sites are costed under each scenario's edits: from {' to '.join(ends)}."

    def _listed(self, records: Iterable[Record]) -> list[Record]:
        return [run | {"edits": self._edits[run["scenario"]]} for run in super()._listed(records)]

    def _extras(self) -> dict[str, Any]:
        return {"base_runs": self._listed(self.stage("first") + self.stage("again"))}


def check_network(case: Case) -> None:
    if not check_case(case).spec.has_places:
        raise InputError(f"Scenarios change a network, and '{case.name}' is a function. Choose another model.")


@study_function
def what_if(
    setup: Setup,
    /,
    case: Case,
    algorithms: Entrants | None = None,
    *,
    vary: Mapping[str, Any] | None = None,
    scale: Mapping[str, Any] | None = None,
    scenarios: Named | None = None,
    tornado: bool | Iterable[str] = False,
    swing: float = SWING.default,
    lose_sites: bool = False,
    keep_sites: bool = False,
    preset: str | None = None,
    replicates: int = 1,
) -> WhatIf:
    """Solve the base case and scenarios of it, and show what each scenario changes.

    If you ask for no scenarios, the study is a tornado and the loss of each open site.

    Args:
        case: The base case.
        algorithms: One or several, as for `wb.compare`. By default "hybrid".
        vary: Values by setting, such as `{"vehicle_cost": [0, 100]}`.
        scale: Factors by column, such as `{"customers.demand": [0.8, 1.2]}`. Every combination of the values in
            `vary` and `scale` is a scenario.
        scenarios: Edits by name, such as `{"Flood": ["close Ipoh", "demand +20%"]}`.
        tornado: Settings and columns to move down and up, one at a time. True picks the main ones.
        swing: How far the tornado moves each input, as a fraction.
        lose_sites: Lose each site of the base plan in turn, as an outage, with the planned exit beside it.
        keep_sites: Keep the base plan's sites in each scenario, and give the regret against a redesign.
        preset: "cabrera" gives the grid and the algorithms of Cabrera et al.
        replicates: Runs of each scenario. The best one counts.

    >>> case = wb.load("classroom-routes")
    >>> study = wb.what_if(case, scenarios={"Boom": "customers.demand*1.1"}, evaluations=200, workers=1)
    >>> study.scenarios["scenario"].tolist()
    ['base', 'Boom']
    """
    check_network(case)
    if keep_sites:
        costing.check_designs(case)
    spec = case.spec
    if paper := find_preset(WhatIf.kind, preset, case):
        vary, scale = {**paper.values, **(vary or {})}, {**paper.scale, **(scale or {})}
        algorithms = algorithms or paper.algorithms
    if not (vary or scale or scenarios or tornado or lose_sites):
        tornado = lose_sites = True
    entrants = read_entrants(algorithms or spec.algorithms[0].id, spec, setup.parameters)
    axes = grid_axes(case, vary or {}, scale or {})
    targets = usual_targets(case) if tornado is True else listed(tornado or ())
    swung = tornado_scenarios(case, targets, SWING.check(swing))
    made = [*grid_scenarios(axes), *named_scenarios(case, scenarios or ()), *swung]
    edits: dict[str, list[str]] = {BASE: []}
    for scenario in made:
        if edits.setdefault(scenario["name"], scenario["edits"]) != scenario["edits"]:
            raise InputError(f"The name '{scenario['name']}' is taken. Give the scenario another.")
    design = {
        **setup.design(replicates),
        "entrants": entrants.design,
        "warm": [name for name, item in entrants.algorithms.items() if item.parallel or item.id == "exact"],
        "repeated": [name for name, item in entrants.algorithms.items() if item.parallel],
        "axes": axes,
        "scenarios": made,
        "lose_sites": bool(lose_sites),
        "outages": bool(lose_sites) and has_designs(case),
        "keep_sites": bool(keep_sites),
    }
    return WhatIf((case,), design, entrants.own)
