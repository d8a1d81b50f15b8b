"""Each warehouse's reorder policy, the saving over the sequential approach, and the simulated service level."""

from functools import lru_cache

import pandas as pd

from workbench.core.case import Case
from workbench.core.errors import NoPlanError
from workbench.core.result import Result
from workbench.core.run.solving import solve
from workbench.models.inventory_location.simulation import simulate
from workbench.plots.charts import Block, axis, chart, columns, dots, line, named_axis, named_tips, waterfall
from workbench.plots.panels import Panel
from workbench.plots.style import BLUE, GREEN, MUTED, ORANGE, RED, colour, label, number

POLICY = ("order_quantity", "safety_stock", "reorder_point")
SEQUENTIAL_SECONDS = 10


def stock(result: Result) -> list[Block]:
    warehouses = result.plan["warehouses"]
    names = result.case.names("warehouses", warehouses["id"])
    policy = [
        columns(label(name), warehouses[name], colour(at), **named_tips(names, ",.1f"))
        for at, name in enumerate(POLICY)
    ]
    rule = "When stock on hand and on order falls to the reorder point, a warehouse orders its order quantity."
    if warehouses["order_quantity"].isna().any():
        rule += " Where holding is free, no order quantity is best, so none is given."
    table = warehouses[["id", "demand", "std_dev", *POLICY]].assign(id=names).rename(columns={"id": "warehouse"})
    return [rule, chart("Reorder policy", policy, named_axis(names), "Units"), table]


def saving(result: Result) -> list[Block]:
    try:
        baseline = result if result.algorithm == "sequential" else _sequential(result.case)
    except NoPlanError:
        return ["The sequential approach found no plan to compare with."]
    if baseline is result:
        return ["This is the sequential plan. Run another algorithm to see what counting stock from the start saves."]
    parts = [*result.breakdown, "total"]
    table = pd.DataFrame({"cost": map(label, parts)})
    for column, run in (("sequential", baseline), ("this_plan", result)):
        table[column] = [*run.breakdown.values(), run.objective]
    table["saving"] = table["sequential"] - table["this_plan"]
    kinds, texts = ["relative"] * (len(parts) - 1) + ["total"], table["saving"].round(2).map(number)
    steps = waterfall(table["cost"], table["saving"], kinds, texts, GREEN, RED, hoverinfo="x+text")
    return [
        _verdict(result, baseline),
        chart("Saving over the sequential approach", [steps], "", "Saving"),
        table,
    ]


@lru_cache(maxsize=2)
def _sequential(case: Case) -> Result:
    return solve(case, "sequential", time_limit=SEQUENTIAL_SECONDS)


def _verdict(result: Result, baseline: Result) -> str:
    saved = baseline.objective - result.objective
    if abs(saved) <= 1e-9 * baseline.objective:
        return "This plan costs the same as the sequential one, which is chosen as if stock were free."
    share = f" ({abs(saved) / baseline.objective:.2%})" if baseline.objective else ""
    here, there = (len(run.plan.records["warehouses"]) for run in (result, baseline))
    return (
        f"This plan costs {number(abs(saved))}{share} {'less' if saved > 0 else 'more'} than the sequential one, "
        f"which is chosen as if stock were free. Open warehouses: {here} here, {there} there."
    )


def simulation(result: Result) -> list[Block]:
    table = simulate(result, result.seed)
    idle = "A warehouse with no demand, no holding cost or no order cost has no order cycles to simulate."
    if table.empty:
        return [idle]
    names, promised = result.case.names("warehouses", table["warehouse"]), table["promised"].iloc[0]
    traces = []
    for suffix, name, shift, symbol, tint in (
        ("", "Smooth demand", -0.1, "circle", BLUE),
        ("_lumpy", "Lumpy demand", 0.1, "diamond", ORANGE),
    ):
        more = named_tips(names, ".1%") | {"error_y": {"array": table[f"margin{suffix}"].tolist()}}
        marker = {"color": tint, "symbol": symbol, "size": 9}
        traces.append(dots(name, table.index + shift, table[f"achieved{suffix}"], marker, **more))
    traces.append(line("Promised", [-0.5, len(table) - 0.5], [promised] * 2, MUTED, dash="dash"))
    up = axis("Order cycles without a stock-out", tickformat=".1%")
    text = (
        f"The plan promises {promised:.1%}. Under smooth normal demand, as the model assumes, its warehouses achieve "
        f"{table['achieved'].mean():.1%} on average. Under lumpy demand of the same mean and variance they achieve "
        f"{table['achieved_lumpy'].mean():.1%}: stock can then jump past the reorder point before an order goes out. "
        "The bars are 95% confidence intervals."
    )
    if len(table) < len(result.plan.records["warehouses"]):
        text += f" {idle}"
    shares = table.drop(columns=["warehouse", "cycles"]).map("{:.1%}".format)
    shown = pd.concat([pd.Series(names, name="warehouse"), shares, table["cycles"]], axis=1)
    return [text, chart("Simulated service level", traces, named_axis(names), up), shown]


PANELS = (
    Panel("Stock", stock),
    Panel("Against sequential", saving, live=False),
    Panel("Simulation", simulation, live=False),
)
