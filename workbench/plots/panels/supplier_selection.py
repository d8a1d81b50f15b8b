"""The two policies side by side, profit against price, and the saw-tooth of stock at each tier."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from workbench.core.result import Result
from workbench.models.supplier_selection.comparison import both_policies, profit_by_price
from workbench.plots.charts import Block, Trace, axis, chart, columns, dots, line, named_axis, named_tips
from workbench.plots.panels import Panel
from workbench.plots.style import BLUE, MUTED, ORANGE, colour, label, number
from workbench.studies.words import joined

POLICIES = {"traditional": ("Traditional", ORANGE), "vmi": ("VMI", BLUE)}
PROFITS = {"distributor_profit": "Distributor", "suppliers_profit": "Suppliers", "joint_profit": "Joint"}
MOST_BARS, MOST_LINES, MOST_TEETH = 30, 8, 200
DAYS = 365

_both_policies = lru_cache(maxsize=2)(both_policies)


def side_by_side(result: Result) -> list[Block]:
    runs = _both_policies(result)
    orders = _orders(runs)
    figures = pd.DataFrame({POLICIES[policy][0]: _figures(run) for policy, run in runs.items()}).round(2)
    figures["change"] = figures["VMI"] - figures["Traditional"]
    blocks: list[Block] = [_verdict(runs, orders)]
    if len(orders):
        profits = {policy: [run.figures[name] for name in PROFITS] for policy, run in runs.items()}
        blocks += [_quantities(orders), _bars("Each party's profit", "Profit a year", [*PROFITS.values()], profits)]
    blocks += [figures.reset_index(names="figure"), *([orders, "Cycles are in years."] if len(orders) else [])]
    return [*blocks, "Both plans come from a short run of hybrid that starts from this run's plan."]


def _figures(run: Result) -> dict[str, float]:
    chosen = len(run.plan.records["orders"])
    named = {label(name): value for name, value in run.figures.items()}
    return {"Price": run.plan["price"] if chosen else np.nan, "Suppliers chosen": chosen, **named}


def _orders(runs: dict[str, Result]) -> pd.DataFrame:
    """A row for each supplier that either policy uses."""
    case = runs["vmi"].case
    plans = {policy: run.plan["orders"].set_index("supplier") for policy, run in runs.items()}
    used = [name for name in case.ids("suppliers") if any(name in plan.index for plan in plans.values())]
    table = pd.DataFrame({"supplier": case.names("suppliers", used)})
    for column in ("quantity", "cycle", "batches", "profit"):
        for policy, plan in plans.items():
            table[f"{POLICIES[policy][0]} {column}"] = plan[column].reindex(used).to_numpy(float)
    return table


def _verdict(runs: dict[str, Result], orders: pd.DataFrame) -> str:
    if orders.empty:
        return f"The answer is the same under both policies. {runs['vmi'].notes[0]}"
    before, after = (runs[policy].figures["joint_profit"] for policy in POLICIES)
    words = [f"Joint profit is {number(before)} under the traditional policy and {number(after)} under VMI."]
    for verb, missing in (("adds", "Traditional quantity"), ("drops", "VMI quantity")):
        if names := orders["supplier"][orders[missing].isna()].tolist():
            words.append(f"VMI {verb} {joined(names)}.")
    if len(words) == 1:
        words.append("Both use the same suppliers.")
    words += [f"{POLICIES[policy][0]}: {note}" for policy, run in runs.items() for note in run.notes]
    if runs["vmi"].figures["distributor_profit"] < runs["traditional"].figures["distributor_profit"]:
        words.append(
            "At the suppliers' present prices the distributor earns less under VMI, so they must share the gain."
        )
    return " ".join(words)


def _quantities(orders: pd.DataFrame) -> go.Figure:
    bought = {policy: orders[f"{title} quantity"].fillna(0) for policy, (title, _) in POLICIES.items()}
    shown = (bought["vmi"] - bought["traditional"]).abs().nlargest(MOST_BARS).index.sort_values()
    title = "Quantities bought" + (f": the {MOST_BARS} that change most" if len(orders) > MOST_BARS else "")
    heights = {policy: quantities[shown].tolist() for policy, quantities in bought.items()}
    return _bars(title, "Units a year", orders["supplier"][shown].tolist(), heights)


def _bars(title: str, unit: str, names: Sequence[str], heights: dict[str, list[float]]) -> go.Figure:
    tips = named_tips(names, ",.0f")
    traces = [columns(name, heights[policy], tint, **tips) for policy, (name, tint) in POLICIES.items()]
    return chart(title, traces, named_axis(names), unit)


def price_curves(result: Result) -> list[Block]:
    runs = _both_policies(result)
    curves = {policy: profit_by_price(run) for policy, run in runs.items()}
    if all(len(curve) == 1 for curve in curves.values()):
        return list(runs["vmi"].notes)
    traces, hover = [], "%{y:,.0f} at %{x:,.2f}"
    for policy, whose in (("traditional", "the distributor's profit"), ("vmi", "joint profit")):
        (name, tint), curve, price = POLICIES[policy], curves[policy], runs[policy].plan["price"]
        traces.append(line(f"{name}: {whose}", curve["price"], curve["profit"], tint, hovertemplate=hover))
        words: Trace = {"text": [number(price)], "textposition": "bottom center", "hovertemplate": hover}
        best, marker = [runs[policy].objective], {"color": tint, "size": 11}
        traces.append(dots(f"{name}: {whose}", [price], best, marker, showlegend=False, **words))
    return [
        "At each price the suppliers, quantities and cycles are chosen anew; the dots mark the best prices. "
        "A curve begins where the suppliers' capacity runs out, or at the cost of the cheapest good unit.",
        chart("Profit against price", traces, "Price to retailers", axis("Profit a year", rangemode="tozero")),
    ]


def stock_over_time(result: Result) -> list[Block]:
    orders, sales = result.plan["orders"], result.plan["sales"].dropna()
    if orders.empty:
        return [*result.notes, "There is no stock to show."]
    orders["lot"] = orders["good_units"] * orders["cycle"]
    delivered, retail = orders["lot"].sum() / 2, sales["order_quantity"].sum() / 2
    words = (
        f"On average {number(delivered)} good units are delivered and not yet sold. The retailers' own orders "
        f"come to a stock of {number(retail)}, which leaves {number(round(max(0.0, delivered - retail), 4))} "
        "with the distributor."
    )
    if max(len(orders), len(sales)) > MOST_LINES:
        words += f" Each chart shows the {MOST_LINES} largest at most."
    orders, sales = orders.nlargest(MOST_LINES, "quantity"), sales.nlargest(MOST_LINES, "demand")
    suppliers = result.case.names("suppliers", orders["supplier"])
    retailers = result.case.names("retailers", sales["retailer"])
    return [
        words,
        _steps(suppliers, orders),
        _teeth("At the distributor or passed on, by supplier", suppliers, orders["lot"], orders["cycle"]),
        _teeth("At the retailers", retailers, sales["order_quantity"], sales["cycle"]),
    ]


def _steps(names: Sequence[str], orders: pd.DataFrame) -> go.Figure:
    """A supplier makes the goods for several deliveries at once, sends the first, and stocks the rest."""
    span, lines = _span(orders["cycle"], orders["batches"]), []
    for size, cycle, batches in zip(orders["delivery_size"], orders["cycle"], orders["batches"], strict=True):
        turns = np.arange(min(MOST_TEETH, np.ceil(span / cycle)) + 1)
        lines.append((turns * cycle, size * (batches - 1 - turns % batches)))
    drawn = _stock_chart("At the suppliers", names, lines, span, "hv")
    if (orders["batches"] == 1).all():
        note = "No stock: each order is sent on in one delivery."
        drawn.add_annotation(text=note, showarrow=False, xref="paper", yref="paper", font_color=MUTED)
    return drawn


def _teeth(title: str, names: Sequence[str], lots: pd.Series, cycles: pd.Series) -> go.Figure:
    span, lines = _span(cycles, 1), []
    for lot, cycle in zip(lots, cycles, strict=True):
        count = int(min(MOST_TEETH, np.ceil(span / cycle))) if cycle > 0 else 1
        lines.append((np.repeat(np.arange(count + 1), 2)[1:-1] * (cycle or span), np.tile([lot, 0.0], count)))
    return _stock_chart(title, names, lines, span, "linear")


def _span(cycles: pd.Series, batches: pd.Series | int) -> float:
    """Years to show: 2.5 repeats of the longest pattern, but at most 25 median cycles, so that these stay visible."""
    return float(min(2.5 * (cycles * batches).max(), 25 * cycles.median())) or 1.0


def _stock_chart(title: str, names: Sequence[str], lines: Sequence[tuple], span: float, shape: str) -> go.Figure:
    traces = [
        line(name, DAYS * years, stock, colour(at), 1.5, shape, hovertemplate="%{y:,.1f} on day %{x:,.1f}")
        for at, (name, (years, stock)) in enumerate(zip(names, lines, strict=True))
    ]
    across, up = axis("Days", range=[0, DAYS * span]), axis("Units in stock", rangemode="tozero")
    beside = {"orientation": "v", "x": 1.01, "yanchor": "top"}
    return chart(title, traces, across, up, showlegend=True, legend=beside, margin={"t": 40})


PANELS = (
    Panel("Traditional and VMI", side_by_side, live=False),
    Panel("Profit against price", price_curves, live=False),
    Panel("Stock over time", stock_over_time),
)
