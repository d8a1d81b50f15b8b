"""Text, tables, charts and maps on a page.

Users' text stays text, headings are in words, and numbers are grouped and rounded. Charts and maps follow the page's
theme, and are redrawn in place.
"""

import re
import time
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any, Literal

import pandas as pd
import plotly.graph_objects as go
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from workbench.core.plan import Place
from workbench.plots.charts import USUAL_HEIGHT, Block, Text
from workbench.plots.maps import Picture
from workbench.plots.style import SHARES, cell_words, decimals, label
from workbench.ui.app.server import asset_address, map_address
from workbench.ui.live.views import Redraws, script

# A screen reader is given a label with its escapes, so those of units, as in "Demand (%)", are spared. "1)" is a list.
_PUNCTUATION = re.compile(r"[!-$&'*-/:-@\[-`{-~]|(?<=\d)\)")
# Streamlit finds emoji, icons, addresses and arrows after escapes are undone, so an unseen word joiner splits them.
_PATTERNS = re.compile(r"(?<=:)(?=\S)|(?<=www)(?=\.)|(?<=\S)(?=@)|(?<=[-<>~])(?=[-=>])", re.IGNORECASE)
LONG_TEXT = 60  # characters


def markdown_safe(text: object) -> str:
    """Text that shows as it was written, line for line, in labels, captions and messages."""
    escaped = _PUNCTUATION.sub(r"\\\g<0>", _PATTERNS.sub("\u2060", str(text)))
    return "  \n".join(line.strip() for line in escaped.splitlines())


def page_heading(title: str, badges: str) -> DeltaGenerator:
    """A case's title and the state of the work on it. Returns the place for buttons, which go below if they must."""
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="heading"):
        st.markdown(f"### {markdown_safe(title)}", width="content")
        st.container(key="run-state", width="content").markdown(badges, width="content")
        st.space("stretch")
        return st.container(horizontal=True, width="content", gap="xsmall")


def show_warnings(warnings: Sequence[str]) -> None:
    if warnings:
        st.warning("\n\n".join(map(markdown_safe, warnings)), icon=":material/warning:")


def show_table(frame: pd.DataFrame, key: str | None = None) -> None:
    """Cells are never read as Markdown. The values keep their full precision for sorting and copying.

    Only a table with long text fills the page's width. In a wide column, numbers end up far from their heading.
    """
    shown = frame.copy()
    for name in shown.loc[:, shown.dtypes.eq(object)]:
        shown[name] = shown[name].map(_text, na_action="ignore")
    columns = {str(name): _column(str(name), shown[name]) for name in shown}
    wordy = any(shown[name].astype(str).str.len().max() > LONG_TEXT for name in shown.select_dtypes(exclude="number"))
    width: Literal["stretch", "content"] = "stretch" if wordy else "content"
    st.dataframe(shown, width=width, hide_index=True, column_config=columns, placeholder="–", key=key)


def changes_expander(changes: pd.DataFrame) -> DeltaGenerator:
    """The sites opened and closed, and the customers moved, between two plans. The heading counts them."""
    counts = changes["change"].value_counts()
    kinds = ["opened", "closed", "moved", *["unmet"] * ("unmet" in counts)]
    box = st.expander(", ".join(f"{counts.get(kind, 0):,} {kind}" for kind in kinds))
    with box:
        show_table(changes)
    return box


def _text(cell: object) -> str:
    return cell_words(cell) if isinstance(cell, list | tuple) else str(cell)


def _column(name: str, cells: pd.Series) -> Any:
    if not pd.api.types.is_numeric_dtype(cells) or pd.api.types.is_bool_dtype(cells):
        return st.column_config.Column(label(name))
    if name.lower().endswith(SHARES) and cells.max() <= 1.001:
        return st.column_config.ProgressColumn(label(name), format="percent", min_value=0, max_value=1)
    places = decimals(cells)
    significant = "%.4g" if cells.abs().max() < 1000 else "%.8g"
    return st.column_config.NumberColumn(label(name), format=significant if places is None else f"%,.{places}f")


def show_blocks(blocks: Sequence[Block], key: str) -> None:
    """Figures that follow one another go two to a row."""
    beside, serials = None, count()
    for position, block in enumerate(blocks):
        if isinstance(block, str):
            st.markdown(markdown_safe(block))
        elif isinstance(block, Text):
            words = markdown_safe(block.words)
            show = st.warning if block.style == "warning" else st.markdown
            show(f"**{words}**" if block.style == "heading" else words)
        elif isinstance(block, dict):
            with st.container(horizontal=True, gap="medium", key=f"{key}-figures"):
                for name, value in block.items():
                    st.metric(markdown_safe(name), markdown_safe(value), width="content")
        elif isinstance(block, pd.DataFrame):
            show_table(block)
        else:
            if beside is not None:
                place, beside = beside, None
            elif any(isinstance(following, go.Figure) for following in blocks[position + 1 : position + 2]):
                place, beside = st.columns(2)
            else:
                place = st.container()
            with place:
                live_chart(block, f"{key}-{next(serials)}")


def open_tab(titles: Sequence[str], key: str) -> tuple[str, DeltaGenerator]:
    """A row of tabs, of which only the open one need be drawn. Returns its title, and the tab."""
    tabs = st.tabs(titles, key=key, on_change="rerun")
    return next((title, tab) for title, tab in zip(titles, tabs, strict=True) if tab.open)


def redraws() -> Redraws:
    return st.session_state.setdefault("redraws", Redraws())


def component(name: str) -> Callable[..., Any]:
    """One of the scripts in `assets`. It is declared at each use, as each server has its own list of components."""
    return st.components.v2.component(f"workbench_{name}", js=script(name), isolate_styles=False)


def ticker(key: str, pace: float | None) -> None:
    """Rerun the fragment every `pace` seconds. Unlike `run_every`, it waits for a busy browser and for a drag's end."""
    data = {"pace": pace and 1000 * pace, "frame": time.monotonic()}
    component("ticker")(data=data, key=f"ticker-{key}", on_tick_change=lambda: None)


def live_chart(
    figure: go.Figure | str,
    key: str,
    *,
    height: int | str | None = None,
    view: str = "",
    name: str = "",
    on_click: Callable[[dict[str, Any]], None] | None = None,
) -> None:
    """Show a figure, or its JSON. The reader's zoom lasts until `view` changes. `height` is in pixels, or is CSS.

    `on_click` is given the `trace`, `point`, `x`, `y` and `customdata` of a clicked point, before the page reruns.
    `name` is that of a saved copy. By default it is the figure's title, or else the key.
    """
    if height is None:
        height = (isinstance(figure, go.Figure) and figure.layout.height) or USUAL_HEIGHT
    data = {
        "figure": figure if isinstance(figure, str) else figure.to_json(),
        "height": _css(height),
        "view": f"{key}/{view}",
        "name": name,
        "clickable": on_click is not None,
        "library": asset_address("plotly.js"),
    }
    widget = key.replace("__", "_-")  # Streamlit keeps double underscores for itself

    def clicked() -> None:
        if on_click and (point := st.session_state[widget].get("click")):
            on_click(point)

    component("chart")(data=data, key=widget, on_click_change=clicked)


def show_map(
    shown: Picture,
    key: str,
    height: int | str = 460,
    tiles: bool = False,
    on_site: Callable[[Place, bool], None] | None = None,
) -> None:
    """`on_site` is given a clicked site, and whether it was drawn as open, before the page reruns."""

    def clicked(click: dict[str, Any] | None) -> None:
        """A click counts once, even if reruns that overlap deliver it again."""
        if on_site and click and click.get("customdata") and click != st.session_state.get(f"{key}-clicked"):
            st.session_state[f"{key}-clicked"] = click
            table, id, is_open = click["customdata"]
            on_site(Place(table, id), is_open)

    if shown.globe:
        name = f"{key}-globe"
        data = {"page": map_address(shown.box), "drawing": shown.content, "height": _css(height), "tiles": tiles}
        data["clickable"] = on_site is not None
        component("map")(data=data, key=name, on_site_change=lambda: clicked(st.session_state[name].get("site")))
    else:
        on_click = clicked if on_site else None
        live_chart(shown.content, f"{key}-flat", height=height, view=str(shown.box), on_click=on_click)


def _css(height: int | str) -> str:
    return height if isinstance(height, str) else f"{height}px"
