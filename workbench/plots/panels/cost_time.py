"""Where a cost-time plan works overtime, where its time goes, and what each weight would choose."""

from typing import Any

import pandas as pd

from workbench.core.result import Result
from workbench.plots.charts import Block, chart, columns, dots, named_axis
from workbench.plots.fronts import points
from workbench.plots.panels import Panel
from workbench.plots.style import BLUE, GREEN, MUTED, ORANGE, number

WEIGHTS = (1.0, 0.95, 0.9, 0.75, 0.5, 0.25, 0.1, 0.0)


def load_and_time(result: Result) -> list[Block]:
    factories, suppliers = result.plan["factories"], result.plan["suppliers"]
    overtime, output = factories["overtime"].sum(), factories["output"].sum()
    summary = f"{number(overtime)} of {number(output)} units are made in overtime, "
    summary += f"at a premium of {number(result.breakdown['overtime'])}."
    names = [result.case.names(table, result.plan[table]["id"]) for table in ("factories", "suppliers")]
    dash = {"symbol": "line-ew", "size": 16, "line": {"width": 2, "color": MUTED}}
    load = [
        columns("Within capacity", factories["output"] - factories["overtime"], BLUE),
        columns("Overtime", factories["overtime"], ORANGE),
        dots("Capacity", range(len(factories)), factories["capacity"], dash),
    ]
    after = range(len(factories), len(factories) + len(suppliers))
    time = [columns("Factories", factories["time"], BLUE), columns("Suppliers", suppliers["time"], GREEN, after)]
    stacked = {"barmode": "stack", "legend": {"traceorder": "normal"}}
    return [
        summary if overtime else "No factory works overtime.",
        chart("Output and overtime", load, named_axis(names[0]), "Units", **stacked),
        chart("Time at each site", time, named_axis(names[0] + names[1]), "Time", **stacked),
    ]


def weights(result: Result) -> list[Block]:
    if not result.front:
        return ["The run has no front yet."]
    problem: Any = result.case.problem
    front, rows = points(result), []
    for weight in sorted({*WEIGHTS, problem.weight}, reverse=True):
        figures, plan = result.front[problem.compromise(front, weight)]
        opened = {f"{table}_used": len(plan.records[table]) for table in ("factories", "suppliers")}
        rows.append({"cost_weight": weight, **figures, **opened, "overtime": plan["factories"]["overtime"].sum()})
    return ["The compromise that each weight of cost picks from this front.", pd.DataFrame(rows)]


PANELS = (Panel("Load and time", load_and_time), Panel("Weights", weights, live=False))
