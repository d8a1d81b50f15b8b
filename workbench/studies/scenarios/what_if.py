"""Solve scenarios, each the base case with some edits, and set them against the base."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain, product
from typing import Any

import pandas as pd

from workbench.core.algorithm import Algorithm
from workbench.core.budget import Budget
from workbench.core.case import Case
from workbench.core.parameter import Parameter
from workbench.core.result import Result
from workbench.schema.findings import InputError, suggest
from workbench.studies import statistics
from workbench.studies.entrants import Entrants, read_entrants
from workbench.studies.execution.jobs import Job, Record
from workbench.studies.execution.resuming import finish
from workbench.studies.presets import find_preset
from workbench.studies.scenarios import conclusion as scenario_words
from workbench.studies.scenarios import tables as scenario_tables
from workbench.studies.scenarios.changes import changes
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
from workbench.studies.scenarios.edits import closing, edited
from workbench.studies.study import Study, check_case, common_design, listed

SWING = Parameter("swing", default=0.2, low=0, high=0.99, above=True, help="How far the tornado moves each input.")


class WhatIf(Study):
    """`scenarios` has a row for the base and for each scenario, per algorithm: the best of its replicates.

    Where an algorithm can start from a plan, scenarios start from its base plan. A heuristic then solves the base
    again in the same way, so that a scenario does not look better merely for having been searched longer.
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
        scenarios = len({scenario["name"] for scenario in self.all_scenarios})
        if self.design["lose_sites"] and not self._chosen:
            scenarios += sum(len(set(self.case.ids(t.name))) for t in self.spec.tables if self._has_sites(t.name)) // 2
        return len(self.seeds) * (len(self.algorithms) * (1 + scenarios) + len(self.design["repeated"]))

    def _has_sites(self, table: str) -> bool:
        return table in self.case.frames and self.spec.table(table).holds_sites

    @cached_property
    def all_scenarios(self) -> list[Scenario]:
        """The design's scenarios, and the loss of each site that the first algorithm's base plan opens."""
        base = self._chosen.get((BASE, self.algorithms[0]), {}) if self.design["lose_sites"] else {}
        lost = [self._loss(table, id) for table, id in base.get("sites", ()) if self._has_sites(table)]
        return [*self.design["scenarios"], *lost]

    def _loss(self, table: str, id: str) -> Scenario:
        edit = closing(self.case, table, id)
        site = {"table": table, "id": id, "name": self.case.names(table, [id])[0]}
        return {"name": edit, "edits": [edit], "part": "loss", "site": site}

    def jobs(self, stage: int) -> Iterable[Job] | None:
        base = [{"name": BASE, "edits": []}]
        if stage == 0:
            return self._jobs(base, self.algorithms, "first", {})
        if stage == 1:
            starts = self._starts(self.stage("first"))
            again = self._jobs(base, self.design["repeated"], "again", starts)
            return chain(again, self._jobs(self.design["scenarios"], self.algorithms, "design", starts))
        if stage == 2:
            done = {scenario["name"] for scenario in self.design["scenarios"]}
            lost = [scenario for scenario in self.all_scenarios if scenario["name"] not in done]
            starts = self._starts(self.stage("first") + self.stage("again")) if lost else {}
            return self._jobs(lost, self.algorithms, "design", starts)
        return None

    def _jobs(
        self, scenarios: Sequence[Scenario], names: Sequence[str], stage: str, starts: Mapping[str, Any]
    ) -> Iterator[Job]:
        entrants = [entrant for entrant in self.design["entrants"] if entrant["name"] in names]
        edits = {scenario["name"]: tuple(scenario["edits"]) for scenario in scenarios}
        for name, entrant, seed in product(edits, entrants, self.seeds):
            labels = {"stage": stage, "scenario": name, "entrant": entrant["name"]}
            choice, start = self.choice(entrant["algorithm"]), starts.get(entrant["name"])
            yield Job(choice, entrant["parameters"], seed, self.budget, labels, edits=edits[name], start=start)

    def _starts(self, records: Sequence[Record]) -> dict[str, Any]:
        best = [record for record in self._best_of(records).values() if record["objective"] is not None]
        return {r["entrant"]: self.result(r["run"]).plan for r in best if r["entrant"] in self.design["warm"]}

    def _best_of(self, records: Sequence[Record]) -> dict[tuple[str, str], Record]:
        """The best run of each scenario and algorithm. Of equals, a repeat of the base, and then the first."""

        def rank(record: Record) -> tuple[bool, float, bool]:
            return record["objective"] is None, self.spec.sign * (record["objective"] or 0), record["stage"] == "first"

        best: dict[tuple[str, str], Record] = {}
        for record in records:
            key = record["scenario"], record["entrant"]
            best[key] = min(best.get(key, record), record, key=rank)
        return best

    @cached_property
    def _chosen(self) -> dict[tuple[str, str], Record]:
        return self._best_of(self.records)

    @cached_property
    def _edits(self) -> dict[str, list[str]]:
        return {BASE: [], **{scenario["name"]: scenario["edits"] for scenario in self.all_scenarios}}

    def _case_of(self, record: Record) -> Case:
        return edited(self.case, self._edits[record["scenario"]])

    def solved(self, scenario: str = BASE, algorithm: str | None = None) -> Result:
        """The result behind a row of `scenarios`, on that scenario's case. The first algorithm's, unless given."""
        algorithm = algorithm or self.algorithms[0]
        if algorithm not in self.algorithms:
            raise InputError(f"The study has no algorithm '{algorithm}'. {suggest(algorithm, self.algorithms)}")
        if (scenario, algorithm) not in self._chosen:
            raise InputError(f"The study has solved no scenario '{scenario}'. {suggest(scenario, self._edits)}")
        return self.result(self._chosen[scenario, algorithm]["run"])

    def changes(self, scenario: str, algorithm: str | None = None) -> pd.DataFrame:
        """What opened, closed and moved in a scenario."""
        return changes(self.solved(BASE, algorithm), self.solved(scenario, algorithm))

    def _pairs(self) -> Iterator[tuple[Record, Record | None]]:
        return ((record, self._chosen.get((BASE, name))) for (_, name), record in self._chosen.items())

    @cached_property
    def scenarios(self) -> pd.DataFrame:
        rows = [scenario_tables.against_base(*pair, self.spec) for pair in self._pairs()]
        return pd.DataFrame(rows).astype({"moved": "Int64"}) if rows else pd.DataFrame()

    @cached_property
    def components(self) -> pd.DataFrame:
        """The change in each part of the cost or profit."""
        pairs = (pair for pair in self._pairs() if pair[0]["scenario"] != BASE)
        rows = [row for pair in pairs for row in scenario_tables.components(*pair)]
        return pd.DataFrame(rows, columns=["scenario", "algorithm", "component", "base", "value", "change"])

    def _analysis(self) -> dict[str, pd.DataFrame]:
        rows, scenarios = self.scenarios, self.all_scenarios
        parts = {scenario["part"] for scenario in scenarios}
        tables = {"scenarios": rows}
        if "grid" in parts:
            tables["grid"] = scenario_tables.grid_table(rows, scenarios, self.axes, self.spec)
        if "tornado" in parts:
            tables["tornado"] = scenario_tables.tornado_table(rows, scenarios)
        if "loss" in parts:
            tables["losses"] = scenario_tables.loss_table(rows, scenarios, self.spec)
        return tables | {"components": self.components}

    def digest(self) -> dict[str, pd.DataFrame]:
        return scenario_tables.digest(self.tables, self.axes, self.spec) if self.has_plans else {}

    def _verdict(self) -> str:
        scores = statistics.scores((self._chosen[BASE, name]["objective"] for name in self.algorithms), self.spec.sign)
        return scenario_words.verdict(self.tables, self.algorithms[int(scores.argmin())], self.spec)

    def _cautions(self) -> Iterator[str]:
        if self.finished:
            yield from scenario_words.cautions(self.records, self._chosen, self.design["warm"], self.spec)

    def _listed(self, records: Iterable[Record]) -> list[Record]:
        return [run | {"edits": self._edits[run["scenario"]]} for run in super()._listed(records)]

    def _extras(self) -> dict[str, Any]:
        return {"base_runs": self._listed(self.stage("first") + self.stage("again"))}


def design_what_if(
    case: Case,
    algorithms: Entrants | None,
    replicates: int,
    seed: int,
    budget: Budget,
    parameters: Mapping[str, Any] | None = None,
    *,
    vary: Mapping[str, Any] | None = None,
    scale: Mapping[str, Any] | None = None,
    scenarios: Named | None = None,
    tornado: bool | Iterable[str] = False,
    swing: float = SWING.default,
    lose_sites: bool = False,
    preset: str | None = None,
) -> WhatIf:
    spec = check_case(case).spec
    if preset is not None:
        paper = find_preset(WhatIf.kind, preset, case)
        vary, scale = {**paper.values, **(vary or {})}, {**paper.scale, **(scale or {})}
        algorithms = algorithms or paper.algorithms
    if not (vary or scale or scenarios or tornado or lose_sites):
        tornado = lose_sites = True
    own: dict[str, Algorithm] = {}
    entrants = read_entrants(algorithms or spec.algorithms[0].id, spec, parameters or {}, own)
    chosen = {item["name"]: spec.algorithm(own.get(item["algorithm"], item["algorithm"])) for item in entrants}
    axes = grid_axes(case, vary or {}, scale or {})
    targets = usual_targets(case) if tornado is True else listed(tornado or ())
    swung = tornado_scenarios(case, targets, SWING.check(swing))
    made = [*grid_scenarios(axes), *named_scenarios(case, scenarios or ()), *swung]
    edits: dict[str, list[str]] = {BASE: []}
    for scenario in made:
        if edits.setdefault(scenario["name"], scenario["edits"]) != scenario["edits"]:
            raise InputError(f"The name '{scenario['name']}' is taken. Give the scenario another.")
    design = {
        **common_design(replicates, seed, budget),
        "entrants": entrants,
        "warm": [name for name, algorithm in chosen.items() if algorithm.parallel or algorithm.id == "exact"],
        "repeated": [name for name, algorithm in chosen.items() if algorithm.parallel],
        "axes": axes,
        "scenarios": made,
        "lose_sites": bool(lose_sites),
    }
    return WhatIf((case,), design, own)


def what_if(
    case: Case,
    algorithms: Entrants | None = None,
    *,
    vary: Mapping[str, Any] | None = None,
    scale: Mapping[str, Any] | None = None,
    scenarios: Named | None = None,
    tornado: bool | Iterable[str] = False,
    swing: float = 0.2,
    lose_sites: bool = False,
    preset: str | None = None,
    replicates: int = 1,
    seed: int = 1,
    time_limit: float | None = None,
    evaluations: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
    watch: Callable[[WhatIf], object] | None = None,
    **parameters: Any,
) -> WhatIf:
    """Solve the base case and scenarios of it, with `hybrid` unless `algorithms` says otherwise.

    `vary` (values by setting) and `scale` (factors by `table.column`) cross into a grid. `scenarios` maps names to
    edits, such as `["close D1", "customers.demand*1.2"]`. `tornado` moves the usual inputs, or those listed, down and
    up by `swing`. `lose_sites` closes each open site in turn. With none of these, it does the last two.
    """
    budget = Budget(time_limit, evaluations)
    parts: dict[str, Any] = {"vary": vary, "scale": scale, "scenarios": scenarios, "preset": preset}
    parts |= {"tornado": tornado, "swing": swing, "lose_sites": lose_sites}
    study = design_what_if(case, algorithms, replicates, seed, budget, parameters, **parts)
    return finish(study, workers, scheduler, fresh, watch)
