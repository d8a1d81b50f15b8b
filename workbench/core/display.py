"""Values as text, and as HTML for notebooks. Users' text stays text."""

from collections.abc import Iterable, Mapping
from html import escape

import pandas as pd

_MEASURES = {
    "currency": ("_cost", "_today", "_today_optimised", "_saving"),
    "distance_unit": ("_distance",),
    "demand_unit": ("_quantity", "_demand", "_load", "_capacity", "_output", "_overtime", "_units", "_stock", "_point"),
}
_ONCE = ("investment", "npv", "opening_cost", "closing_cost")  # money, but not for a period


def page(
    title: str, tables: Mapping[str, pd.DataFrame], lines: Iterable[str] = (), warnings: Iterable[str] = ()
) -> str:
    """A title, any warnings, some sentences and folding tables, the first of them unfolded."""
    parts = [f"<h4>{escape(title)}</h4>", warnings_html(warnings), *(f"<p>{escape(line)}</p>" for line in lines)]
    for position, (name, frame) in enumerate(tables.items()):
        table = frame.to_html(index=False, max_rows=20, na_rep="", float_format=cell_text, border=0)
        summary = f"<summary>{escape(name)} ({len(frame):,} row{'s' * (len(frame) != 1)})</summary>"
        parts.append(f"<details{'' if position else ' open'}>{summary}{table}</details>")
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def warnings_html(warnings: Iterable[str]) -> str:
    style = "padding:6px 12px;border-left:3px solid #e69f00;background:#e69f0022"
    return "".join(f'<p style="{style}"><b>Warning:</b> {escape(text)}</p>' for text in warnings)


def with_unit(name: str, units: Mapping[str, str], measure: str = "") -> str:
    """`mean_distance (km)`. The end of a figure's or a column's name says what it measures, unless `measure` does."""
    found = (unit for unit, endings in _MEASURES.items() if f"_{measure or name}".endswith(endings))
    unit = units.get(next(found, ""))
    if "period" in units and f"_{measure or name}".endswith(_MEASURES["currency"]):
        unit = f"{unit or ''} per {units['period']}".strip()
    unit = units.get("currency") if name in _ONCE else unit
    return f"{name} ({unit})" if unit else name


def cell_text(value: object) -> str:
    """A value of a table as people read it."""
    if isinstance(value, list | tuple):
        return ", ".join(map(cell_text, value))
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return f"{value:,.2f}".removesuffix(".00") if abs(value) >= 10 else f"{value:.4g}"
    return str(value)


def clock_text(hours: float) -> str:
    """8.5 is 08:30."""
    return "{:02d}:{:02d}".format(*divmod(round(60 * hours), 60))
