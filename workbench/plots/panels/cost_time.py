"""Where a cost-time plan works overtime, where its time goes, and what each weight would choose."""

from typing import Any

import pandas as pd

from workbench.core.result import Result
from workbench.plots.fronts import points
from workbench.plots.panels import Block, Panel
from workbench.plots.style import COLOURS, MUTED, number, site_figure

WEIGHTS = (1.0, 0.95, 0.9, 0.75, 0.5, 0.25, 0.1, 0.0)


def load_and_time(result: Result) -> list[Block]:
    factories, suppliers = result.plan["factories"], result.plan["suppliers"]
    overtime, output = factories["overtime"].sum(), factories["output"].sum()
    summary = f"{number(overtime)} of {number(output)} units are made in overtime, "
    summary += f"at a premium of {number(result.breakdown['overtime'])}."
    names = {table: result.case.names(table, result.plan[table]["id"]) for table in ("factories", "suppliers")}
    load = site_figure("Output and overtime", "Units", names["factories"])
    load.add_bar(y=factories["output"] - factories["overtime"], name="Within capacity", marker_color=COLOURS[0])
    load.add_bar(y=factories["overtime"], name="Overtime", marker_color=COLOURS[1])
    dash = {"symbol": "line-ew", "size": 16, "line": {"width": 2, "color": MUTED}}
    load.add_scatter(y=factories["capacity"], name="Capacity", mode="markers", marker=dash)
    time = site_figure("Time at each site", "Time", names["factories"] + names["suppliers"])
    time.add_bar(y=factories["time"], name="Factories", marker_color=COLOURS[0])
    time.add_bar(y=suppliers["time"], x0=len(factories), name="Suppliers", marker_color=COLOURS[2])
    return [summary if overtime else "No factory works overtime.", load, time]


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
