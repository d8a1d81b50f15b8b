"""The parts of a report as HTML. The page holds its own scripts and may fetch nothing. Users' text stays text."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.resources import files
from itertools import groupby
from numbers import Real

import folium
import pandas as pd
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from workbench.plots.panels import Block
from workbench.plots.style import USUAL_HEIGHT, label
from workbench.plots.tables import column_words

MOST_ROWS = 10_000
MAP_HEIGHT = 560
POLICY = "default-src 'none'; script-src 'unsafe-inline' data:; style-src 'unsafe-inline' data:; img-src data: blob:"
ASSETS = files("workbench.plots") / "assets"


def document(title: str, lead: str, sections: Mapping[str, str]) -> bytes:
    """`lead` and the sections' bodies are HTML. An empty section is left out."""
    shown = list(enumerate((escape(name), body) for name, body in sections.items() if body))
    links = "".join(f'<a href="#part-{index}">{name}</a>' for index, (name, _) in shown)
    parts = "\n".join(f'<section id="part-{index}"><h2>{name}</h2>{body}</section>' for index, (name, body) in shown)
    style, script = ((ASSETS / name).read_text(encoding="utf-8") for name in ("report.css", "report.js"))
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(title)}</title><link rel="icon" href="data:,"><style>{style}</style></head>
<body><header><h1>{escape(title)}</h1>{lead}</header><nav>{links}</nav>
{parts}
<footer>Made with Harmony Workbench</footer>
<script>{get_plotlyjs()}</script><script>{script}</script></body></html>
""".encode(errors="replace")


def paragraphs(texts: Iterable[str], style: str = "") -> str:
    return "".join(f'<p class="{style}">{escape(text)}</p>' for text in texts)


def subheading(title: str) -> str:
    return f"<h3>{escape(title)}</h3>"


def headline(figures: Mapping[str, str]) -> str:
    items = (f"<div><dt>{escape(name)}</dt><dd>{escape(value)}</dd></div>" for name, value in figures.items())
    return f'<dl class="headline">{"".join(items)}</dl>'


def side_by_side(parts: Iterable[str]) -> str:
    return f'<div class="row">{"".join(parts)}</div>'


def blocks(items: Sequence[Block]) -> str:
    """Figures that follow one another go two to a row."""
    parts = []
    for are_figures, group in groupby(items, key=lambda item: isinstance(item, go.Figure)):
        if are_figures:
            parts.append(side_by_side(map(chart, group)))
        else:
            parts += [paragraphs([item]) if isinstance(item, str) else table(item) for item in group]
    return "".join(parts)


def chart(figure: go.Figure, height: int | None = None) -> str:
    pixels = int(height or figure.layout.height or USUAL_HEIGHT)
    data = figure.to_json().replace("<", "\\u003c")
    return f'<div class="chart" style="height:{pixels}px"></div><script type="application/json">{data}</script>'


def map_box(drawn: folium.Map | go.Figure) -> str:
    if isinstance(drawn, go.Figure):
        return chart(drawn, MAP_HEIGHT)
    return f'<iframe title="Map" height="{MAP_HEIGHT}" srcdoc="{escape(drawn.get_root().render())}"></iframe>'


def table(frame: pd.DataFrame, title: str = "") -> str:
    shown = frame.head(MOST_ROWS)
    kinds = [' class="number"' if _holds_numbers(cells) else "" for _, cells in shown.items()]
    head = "".join(f"<th{kind}>{escape(label(str(name)))}</th>" for name, kind in zip(shown, kinds, strict=True))
    columns = [
        [f"<td{kind}>{escape(text)}</td>" for text in column_words(str(name), cells)]
        for (name, cells), kind in zip(shown.items(), kinds, strict=True)
    ]
    rows = "".join(f"<tr>{''.join(cells)}</tr>" for cells in zip(*columns, strict=True))
    body = f'<div class="scroll" tabindex="0"><table><thead><tr>{head}</tr></thead><tbody>{rows}</tbody></table></div>'
    cut = [f"The first {MOST_ROWS:,} of {len(frame):,} rows. A workbook holds them all."] * (len(frame) > MOST_ROWS)
    heading = subheading(title) if title else ""
    return f'<div class="table">{heading}{body if len(frame) else paragraphs(["None."])}{paragraphs(cut)}</div>'


def _holds_numbers(cells: pd.Series) -> bool:
    return all(isinstance(cell, Real) and not isinstance(cell, bool) for cell in cells.dropna())
