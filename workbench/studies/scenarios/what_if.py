"""What-if analysis: solve scenarios, each the base case with some edits, and compare them with the base.

1. Solve the base case.
2. Solve each scenario, starting from the base plan if the algorithm can. A heuristic that starts from that plan also
   solves the base again from it. Otherwise a scenario could look better merely for having been searched longer.
3. If asked, lose each site of the base plan in turn: once as an outage, and once as a planned exit.
4. If the sites are to be kept, solve each scenario with the base plan's, and offer it every design that was found.
5. Compare the best run of each scenario with the best run of the base.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from workbench.core.case import Case, Model
from workbench.core.errors import InputError, suggest
from workbench.core.parameter import Parameter
from workbench.core.plan import Record
from workbench.core.result import Result
from workbench.core.tables import SITE_COUNTS
from workbench.studies.arguments import Entrants, Setup, as_list, check_network, find_preset, read_entrants
from workbench.studies.execution.resuming import study_function
from workbench.studies.planning.summary import changes, yardsticks
from workbench.studies.scenarios.conclusion import cautions, verdict
from workbench.studies.scenarios.costing import check_designs
from workbench.studies.scenarios.design import (
    BASE,
    SHORT,
    Named,
    Scenario,
    Scenarios,
    grid_axes,
    grid_scenarios,
    named_scenarios,
    tornado_scenarios,
    usual_targets,
)
from workbench.studies.scenarios.edits import value_text
from workbench.studies.scenarios.fixing import has_designs
from workbench.studies.words import input_words, money, scenario_words

SWING = Parameter("swing", default=0.2, low=0, high=0.99, above=True, help="How far the tornado moves each input.")
SERVICE = ("mean_distance", "share_within")  # figures that stand beside the cost, where a model gives them


class WhatIf(Scenarios):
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

    @property
    def axes(self) -> list[str]:
        return [axis["target"] for axis in self.design["axes"]]

    @property
    def title(self) -> str:
        grid = " × ".join(input_words(self.case, target) for target in self.axes)
        parts = {"grid": grid, "named": "named scenarios", "tornado": "tornado"}
        present = [parts[part] for part in dict.fromkeys(scenario["part"] for scenario in self.design["scenarios"])]
        return f"What-if study ({', '.join(present + ['site losses'] * self.design['lose_sites'])})"

    def solved(self, scenario: str = BASE, algorithm: str | None = None) -> Result:
        """The result behind a row of `scenarios`. `algorithm` is by default the study's first."""
        algorithm = algorithm or self.entrants[0]
        if algorithm not in self.entrants:
            raise InputError(f"The study has no algorithm '{algorithm}'. {suggest(algorithm, self.entrants)}")
        if (scenario, algorithm) not in self.chosen:
            raise InputError(f"The study has solved no scenario '{scenario}'. {suggest(scenario, self.edits)}")
        return self.result(self.chosen[scenario, algorithm]["run"])

    def changes(self, scenario: str, algorithm: str | None = None, named: bool = False) -> pd.DataFrame:
        """What opened, closed and moved in a scenario. `named` gives names in place of ids."""
        return changes(self.solved(BASE, algorithm), self.solved(scenario, algorithm), named)

    def in_words(self, table: pd.DataFrame) -> pd.DataFrame:
        words = {name: table[name].replace(self.titles) for name in ("scenario", "low", "high") if name in table}
        algorithms = table.get("algorithm", self.entrants[:1] * len(table))
        for kind in table.filter(["opened", "closed"]):
            moves = map(self.site_moves, table["scenario"], algorithms)
            words[kind] = [", ".join(sites[kind]) if sites else None for sites in moves]
        return super().in_words(table).assign(**words)

    @cached_property
    def definitions(self) -> pd.DataFrame:
        """Each scenario's title, and its edits in words."""
        rows = [
            (self.titles[name], scenario_words(self.case, edits) or "Nothing") for name, edits in self.edits.items()
        ]
        return pd.DataFrame(rows, columns=["scenario", "what_changes"])

    def changing_most(self, algorithm: str) -> list[str]:
        """The names of the scenarios that have a plan, the base among them, from the greatest change to the least."""
        rows = self.scenarios[self.scenarios["algorithm"] == algorithm].dropna(subset="objective")
        rows = rows.sort_values("change", key=abs, ascending=False, na_position="first", kind="stable")
        return rows["scenario"].tolist()

    @cached_property
    def scenarios(self) -> pd.DataFrame:
        redesigned, offered = self._best_of("redesign"), self._best_of("offers")
        rows = [
            self._against_base(*key) | against_redesign(record, redesigned.get(key), offered.get(key), self.noise)
            for key, record in self.chosen.items()
        ]
        columns = dict.fromkeys(name for row in sorted(rows, key=len, reverse=True) for name in row)
        return pd.DataFrame(rows, columns=list(columns)).astype({"moved": "Int64"}) if rows else pd.DataFrame()

    def _against_base(self, scenario: str, algorithm: str) -> Record:
        """A run's yardsticks, how far they are from the base's, and what opened, closed and moved."""
        record, base = self.chosen[scenario, algorithm], self.chosen.get((BASE, algorithm), {})
        row = {"scenario": scenario, "algorithm": algorithm, "status": record["status"]}
        for position, name in enumerate(yardsticks(self.spec)):
            value, before, prefix = _measure(record, name), _measure(base, name), f"{name}_" * bool(position)
            change = 0.0 if abs(value - before) <= 1e-9 * abs(before) else value - before
            share = 100 * change / abs(before) if before else np.nan
            row |= {name: value, f"{prefix}change": change, f"{prefix}change_percent": share}
        figures = record.get("figures", {}) | {"objective": _measure(record, "objective"), "unmet": record.get("unmet")}
        shown = ("objective", *SERVICE, "today", "saving", "unmet")
        row |= {name: figures[name] for name in shown if figures.get(name) is not None}
        row |= dict.fromkeys(("opened", "closed", "moved"))
        if moves := self.site_moves(scenario, algorithm, named=False):
            row |= {kind: ", ".join(ids) for kind, ids in moves.items()}
            row["moved"] = len(np.setdiff1d(record["served"], base["served"]))
        return row | {"reason": record.get("reason"), "run": record["run"]}

    @cached_property
    def components(self) -> pd.DataFrame:
        """The change in each part of the cost or profit."""
        rows = []
        for (scenario, algorithm), record in self.chosen.items():
            old, new = self.chosen.get((BASE, algorithm), {}).get("breakdown"), record.get("breakdown")
            if scenario != BASE and old and new:
                rows += [(scenario, algorithm, name, old.get(name, 0.0), new.get(name, 0.0)) for name in old | new]
        table = pd.DataFrame(rows, columns=["scenario", "algorithm", "component", "base", "value"])
        return table.assign(change=table["value"] - table["base"])

    def _analysis(self) -> dict[str, pd.DataFrame]:
        tables, parts = {"scenarios": self.scenarios}, defaultdict(list)
        for scenario in self.all_scenarios:
            parts[scenario["part"]].append(scenario)
        if cells := [[*cell["values"], cell["name"]] for cell in parts["grid"]]:
            grid = pd.DataFrame(cells, columns=[*self.axes, "scenario"])
            tables["grid"] = _grid_table(self.scenarios, grid, self.spec)
            if count_axis(self.axes, self.spec):
                shown = ["algorithm", "status", *yardsticks(self.spec), "today", "saving", *SERVICE, "unmet", "reason"]
                tables["sites"] = grid.merge(self.scenarios.filter(["scenario", *shown]))
        if parts["tornado"]:
            tables["tornado"] = _tornado_table(self.scenarios, parts["tornado"])
        if parts["loss"]:
            tables["losses"] = _loss_table(self.scenarios, parts["loss"], self.spec)
        return tables | {"components": self.components}

    def digest(self) -> dict[str, pd.DataFrame]:
        if not self.has_plans:
            return {}
        rows, several = self.scenarios, ["algorithm"] * (self.scenarios["algorithm"].nunique() > 1)
        figures = [*SERVICE, "today", "saving"] * ("sites" in self.tables) + ["regret", "planned_exit", "unmet"]
        columns = [*several, *yardsticks(self.spec), "change_percent", *figures, "opened", "closed", "moved"]
        shown = {"scenarios": rows.filter(["scenario", *columns])}
        if several and (grid := self.tables.get("grid")) is not None:
            shown["scenarios"] = shown["scenarios"][~rows["scenario"].isin(grid["scenario"])]
            shown |= grid_pages(grid, self.axes)
        if len(failed := rows.dropna(subset="reason")):
            shown["without a plan"] = failed[["scenario", *several, "status", "reason"]]
        return {name: self.in_words(table) for name, table in shown.items()}

    def _verdict(self) -> str:
        return verdict(self)

    def _cautions(self) -> Iterator[str]:
        if self.finished:
            yield from cautions(self)
            yield from super()._cautions()
            today = self.scenarios.get("today", pd.Series()).dropna().sort_values()
            if len(costs := list(dict.fromkeys(money(self.case, cost) for cost in today))) > 1:
                yield f"Today's sites are costed under each scenario's edits: from {costs[0]} to {costs[-1]}."

    def _listed(self, records: Iterable[Record]) -> list[Record]:
        return [run | {"edits": self.edits[run["scenario"]]} for run in super()._listed(records)]

    def _extras(self) -> dict[str, Any]:
        return {"base_runs": self._listed(self.stage("first", "again"))}


def against_redesign(record: Record, redesign: Record | None, offered: Record | None, noise: float) -> Record:
    """What stands beside a run that kept the base plan's sites: an outage's planned exit, or else the regret.

    `offered` is the row of all designs, the kept one first. What the kept design gains there, or in the `redesign`,
    is no regret but noise.
    """
    if "lost" in record:
        unserved = {"unmet": record.get("unmet", 0.0), "unserved": ", ".join(record.get("unserved", ())) or None}
        short = {"status": SHORT, "change": np.nan, "change_percent": np.nan}  # serving less is no saving
        is_short = "short" in record and record.get("unmet")
        return {"planned_exit": _measure(redesign, "objective"), **unserved, **(short if is_short else {})}
    if offered is None:
        return {}
    kept, costs = _measure(record, "objective"), offered.get("costs", [None])
    costs = pd.Series([costs[0], _measure(redesign, "objective"), kept, *costs[1:]], dtype=float)
    is_same = bool(redesign and redesign.get("opens") == record.get("opens"))
    is_tie = costs[[0, 2, *[1] * is_same]].min() - costs.min() <= noise * abs(kept)
    row = {"redesigned": kept if is_tie else costs.min(), "regret": 0.0 if is_tie else kept - costs.min()}
    if redesign and "today" in (figures := redesign.get("figures", {})):
        row |= {"today": figures["today"], "saving": figures["today"] - _measure(record, "running_cost")}
    return row


def _measure(record: Mapping[str, Any] | None, name: str) -> float:
    if not record or record["objective"] is None:
        return np.nan
    return record["figures"].get(name, record["objective"])


def count_axis(targets: Sequence[str], spec: Model) -> str | None:
    """The axis of the grid that sets a number of sites, if there is one."""
    counts = spec.settings_for(*SITE_COUNTS)
    return next((target for target in targets if target in counts), None)


def _grid_table(rows: pd.DataFrame, grid: pd.DataFrame, spec: Model) -> pd.DataFrame:
    """A row per cell and a column per algorithm. If there are several, each also gets its gap to the best."""
    table = grid.set_index("scenario")
    values, objectives = (
        rows.pivot(index="scenario", columns="algorithm", values=name).reindex(table.index)
        for name in (yardsticks(spec)[0], "objective")
    )
    best = objectives.max(axis=1) if spec.maximise else objectives.min(axis=1)
    for algorithm in rows["algorithm"].unique():
        table[algorithm] = values[algorithm]
        if values.shape[1] > 1:
            gaps = (100 * (objectives[algorithm] - best) / best).abs().round(8)
            table[f"{algorithm}_gap_percent"] = gaps.mask(objectives[algorithm] == best, 0.0)
    return table.assign(scenario=table.index).reset_index(drop=True)


def grid_pages(grid: pd.DataFrame, targets: Sequence[str]) -> dict[str, pd.DataFrame]:
    """The grid as Cabrera et al. print it: a table for each value of the first axis, ending with the average gaps."""
    grid = grid.drop(columns="scenario")
    gaps = [name for name in grid if name.endswith("_gap_percent")]
    if len(targets) < 2 or not gaps:
        return {"grid": grid}
    pages = {}
    for value, page in grid.groupby(targets[0], sort=False):
        average = pd.DataFrame([{targets[1]: "average", **page[gaps].mean()}])
        page = page.drop(columns=targets[0]).assign(**{targets[1]: page[targets[1]].map(value_text)})
        pages[f"{targets[0]} = {value_text(value)}"] = pd.concat([page, average], ignore_index=True)
    return pages


def _tornado_table(rows: pd.DataFrame, sides: Sequence[Scenario]) -> pd.DataFrame:
    """A row per input and algorithm, the widest swing first. A side without a plan is blank."""
    bars: dict[tuple[str, str], dict[str, Any]] = {}
    for row in pd.DataFrame(sides).merge(rows, left_on="name", right_on="scenario").itertuples():
        bar = bars.setdefault((row.target, row.algorithm), {"input": row.target, "algorithm": row.algorithm})
        bar |= {row.side: row.scenario, f"{row.side}_change": row.change}
    table = pd.DataFrame(bars.values(), columns=["input", "algorithm", "low", "low_change", "high", "high_change"])
    ends = table[["low_change", "high_change"]].astype(float).assign(base=0.0)
    table["swing"] = ends.max(axis=1) - ends.min(axis=1)
    return table.sort_values("swing", ascending=False, kind="stable", ignore_index=True)


def _loss_table(rows: pd.DataFrame, losses: Sequence[Scenario], spec: Model) -> pd.DataFrame:
    """A row per lost site and algorithm. Losses that leave no plan come first, then those that leave most unserved."""
    sites = pd.DataFrame([{"scenario": loss["name"], **loss["site"]} for loss in losses])
    table = sites.merge(rows.drop(columns="closed"))
    table = table.sort_values("change", ascending=spec.maximise, na_position="first", kind="stable", ignore_index=True)
    if "planned_exit" not in table:
        return table
    shortfall = table["unmet"].where(table["status"] == SHORT, 0).round(6)
    table = table.loc[shortfall.sort_values(ascending=False, kind="stable").index].reset_index(drop=True)
    table.insert(list(table).index("objective") + 1, "planned_exit", table.pop("planned_exit"))
    return table.drop(columns=["redesigned", "regret", "today", "saving"], errors="ignore")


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
        check_designs(case)
    spec = case.spec
    if paper := find_preset(WhatIf.kind, preset, case):
        vary, scale = {**paper.values, **(vary or {})}, {**paper.scale, **(scale or {})}
        algorithms = algorithms or paper.algorithms
    if not (vary or scale or scenarios or tornado or lose_sites):
        tornado = lose_sites = True
    entrants = read_entrants(algorithms or spec.algorithms[0].id, spec, setup.parameters)
    axes = grid_axes(case, vary or {}, scale or {})
    targets = usual_targets(case) if tornado is True else as_list(tornado or ())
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
