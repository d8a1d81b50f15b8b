"""The tables of a what-if study. Each is made from its rows: one for each scenario and algorithm."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from workbench.core.case import Model
from workbench.core.plan import Place
from workbench.core.protocols import HasYardsticks
from workbench.core.tables import SITE_COUNTS
from workbench.studies.execution.jobs import Record
from workbench.studies.scenarios.design import Scenario
from workbench.studies.scenarios.edits import value_text

SHORT = "short"  # the status of an outage in which demand that must be served cannot be
SERVICE = ("mean_distance", "share_within")  # figures that stand beside the cost, where a model gives them


def yardsticks(spec: Model) -> tuple[str, ...]:
    """The figures by which scenarios are compared: the objective, unless it means something else in each one."""
    return spec.yardsticks if isinstance(spec, HasYardsticks) else spec.objectives or ("objective",)


def against_base(record: Record, base: Record | None, spec: Model) -> Record:
    """A run's yardsticks, how far they are from the base's, and what opened, closed and moved."""
    row = {"scenario": record["scenario"], "algorithm": record["entrant"], "status": record["status"]}
    for position, name in enumerate(yardsticks(spec)):
        value, before = _measure(record, name), _measure(base, name)
        change = 0.0 if abs(value - before) <= 1e-9 * abs(before) else value - before
        prefix = f"{name}_" if position else ""
        share = 100 * change / abs(before) if before else np.nan
        row |= {name: value, f"{prefix}change": change, f"{prefix}change_percent": share}
    row["objective"] = _measure(record, "objective")
    row |= {
        name: value
        for name in (*SERVICE, "today", "saving")
        if (value := record.get("figures", {}).get(name)) is not None
    }
    row |= {"unmet": record["unmet"]} if "unmet" in record else {}
    row |= dict.fromkeys(("opened", "closed", "moved"))
    if base and "sites" in base and "sites" in record:
        row |= site_moves(record, base, {})
        row["moved"] = len(set(record["served"].tolist()) - set(base["served"].tolist()))
    return row | {"reason": record.get("reason"), "run": record["run"]}


def against_redesign(record: Record, redesign: Record | None, offered: Record | None, noise: float) -> Record:
    """What stands beside a run that kept the base plan's sites: an outage's planned exit, or else the regret.

    `offered` is the row of all designs, the kept one first. What the kept design gains there, or in the `redesign`,
    is no regret but noise.
    """
    if "lost" in record:
        unserved = {"unmet": record.get("unmet", 0.0), "unserved": ", ".join(record.get("unserved", ())) or None}
        short = {"status": SHORT, "change": np.nan, "change_percent": np.nan}  # serving less is no saving
        return {
            "planned_exit": _measure(redesign, "objective"),
            **unserved,
            **(short if "short" in record and record.get("unmet") else {}),
        }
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


def site_moves(record: Record, base: Record | None, names: Mapping[Place, str]) -> dict[str, str]:
    """The sites that "opened" and "closed" against the base, by these names or else by their ids."""
    if not (base and "sites" in base and "sites" in record):
        return {}
    new, old = ([Place(*site) for site in run["sites"]] for run in (record, base))
    moves = {"opened": [site for site in new if site not in old], "closed": [site for site in old if site not in new]}
    return {kind: ", ".join(names.get(site, site.id) for site in sites) for kind, sites in moves.items()}


def components(record: Record, base: Record | None) -> list[Record]:
    if not base or "breakdown" not in base or "breakdown" not in record:
        return []
    rows = []
    for name in base["breakdown"] | record["breakdown"]:
        before, value = base["breakdown"].get(name, 0.0), record["breakdown"].get(name, 0.0)
        labels = {"scenario": record["scenario"], "algorithm": record["entrant"], "component": name}
        rows.append(labels | {"base": before, "value": value, "change": value - before})
    return rows


def grid_table(rows: pd.DataFrame, scenarios: Sequence[Scenario], targets: Sequence[str], spec: Model) -> pd.DataFrame:
    """A row per cell and a column per algorithm. If there are several, each also gets its gap to the best."""
    cells = [scenario for scenario in scenarios if scenario["part"] == "grid"]
    names = [cell["name"] for cell in cells]
    table = pd.DataFrame([cell["values"] for cell in cells], columns=list(targets), index=names)
    values, objectives = (
        rows.pivot(index="scenario", columns="algorithm", values=name).reindex(names)
        for name in (yardsticks(spec)[0], "objective")
    )
    best = objectives.max(axis=1) if spec.maximise else objectives.min(axis=1)
    for algorithm in rows["algorithm"].unique():
        table[algorithm] = values[algorithm]
        if values.shape[1] > 1:
            gaps = (100 * (objectives[algorithm] - best) / best).abs().round(8)
            table[f"{algorithm}_gap_percent"] = gaps.mask(objectives[algorithm] == best, 0.0)
    return table.assign(scenario=names).reset_index(drop=True)


def count_axis(targets: Sequence[str], spec: Model) -> str | None:
    """The axis of the grid that sets a number of sites, if there is one."""
    counts = spec.settings_for(*SITE_COUNTS)
    return next((target for target in targets if target in counts), None)


def sites_table(rows: pd.DataFrame, scenarios: Sequence[Scenario], targets: Sequence[str], spec: Model) -> pd.DataFrame:
    """The cost and the service for each number of sites: a row for each cell of the grid and algorithm."""
    cells = [[*scenario["values"], scenario["name"]] for scenario in scenarios if scenario["part"] == "grid"]
    shown = ["scenario", "algorithm", "status", *yardsticks(spec), "today", "saving", *SERVICE, "unmet", "reason"]
    return pd.DataFrame(cells, columns=[*targets, "scenario"]).merge(rows.filter(shown))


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


def tornado_table(rows: pd.DataFrame, scenarios: Sequence[Scenario]) -> pd.DataFrame:
    """A row per input and algorithm, the widest swing first. A side without a plan is blank."""
    sides = pd.DataFrame([scenario for scenario in scenarios if scenario["part"] == "tornado"])
    found = sides.merge(rows, left_on="name", right_on="scenario")
    bars: dict[tuple[str, str], dict[str, Any]] = {}
    for row in found.itertuples():
        bar = bars.setdefault((row.target, row.algorithm), {"input": row.target, "algorithm": row.algorithm})
        bar |= {row.side: row.scenario, f"{row.side}_change": row.change}
    table = pd.DataFrame(bars.values(), columns=["input", "algorithm", "low", "low_change", "high", "high_change"])
    ends = table[["low_change", "high_change"]].astype(float).assign(base=0.0)
    table["swing"] = ends.max(axis=1) - ends.min(axis=1)
    return table.sort_values("swing", ascending=False, kind="stable", ignore_index=True)


def loss_table(rows: pd.DataFrame, scenarios: Sequence[Scenario], spec: Model) -> pd.DataFrame:
    """A row per lost site and algorithm. Losses that leave no plan come first, then those that leave most unserved."""
    sites = [{"scenario": s["name"], **s["site"]} for s in scenarios if s["part"] == "loss"]
    table = pd.DataFrame(sites, columns=["scenario", "table", "id", "name"]).merge(rows.drop(columns="closed"))
    table = table.sort_values("change", ascending=spec.maximise, na_position="first", kind="stable", ignore_index=True)
    if "planned_exit" not in table:
        return table
    shortfall = table["unmet"].where(table["status"] == SHORT, 0).round(6)
    table = table.loc[shortfall.sort_values(ascending=False, kind="stable").index].reset_index(drop=True)
    table.insert(list(table).index("objective") + 1, "planned_exit", table.pop("planned_exit"))
    return table.drop(columns=["redesigned", "regret", "today", "saving"], errors="ignore")


def digest(tables: Mapping[str, pd.DataFrame], targets: Sequence[str], spec: Model) -> dict[str, pd.DataFrame]:
    rows = tables["scenarios"]
    several = ["algorithm"] if rows["algorithm"].nunique() > 1 else []
    if several and "grid" in tables:
        shown = grid_pages(tables["grid"], targets)
        others = rows[~rows["scenario"].isin(tables["grid"]["scenario"])]
    else:
        shown, others = {}, rows
    columns = ["scenario", *several, *yardsticks(spec), "change_percent", "opened", "closed", "moved"]
    figures = [*SERVICE, "today", "saving"] * ("sites" in tables) + ["regret", "planned_exit", "unmet"]
    columns[-3:-3] = [name for name in figures if name in rows]
    failed = rows.dropna(subset="reason")[["scenario", *several, "status", "reason"]]
    return {"scenarios": others[columns], **shown, **({"without a plan": failed} if len(failed) else {})}


def _measure(record: Mapping[str, Any] | None, name: str) -> float:
    if record is None or record["objective"] is None:
        return np.nan
    return record["figures"].get(name, record["objective"])
