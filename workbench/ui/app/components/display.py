"""Text and tables on a page. Users' text stays text, headings are in words, and numbers are grouped and rounded."""

import re
from collections.abc import Sequence
from typing import Any, Literal

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from workbench.plots.panels import Block
from workbench.plots.style import label
from workbench.plots.tables import SHARES, decimals
from workbench.ui.app.components.charts import live_chart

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
    return " → ".join(map(str, cell)) if isinstance(cell, list | tuple) else str(cell)


def _column(name: str, cells: pd.Series) -> Any:
    if not pd.api.types.is_numeric_dtype(cells) or pd.api.types.is_bool_dtype(cells):
        return st.column_config.Column(label(name))
    if name.lower() in SHARES and cells.max() <= 1.001:
        return st.column_config.ProgressColumn(label(name), format="percent", min_value=0, max_value=1)
    places = decimals(cells)
    significant = "%.4g" if cells.abs().max() < 1000 else "%.8g"
    return st.column_config.NumberColumn(label(name), format=significant if places is None else f"%,.{places}f")


def show_blocks(blocks: Sequence[Block], key: str) -> None:
    """Figures that follow one another go two to a row."""
    beside = None
    for position, block in enumerate(blocks):
        if isinstance(block, str):
            st.markdown(markdown_safe(block))
        elif isinstance(block, pd.DataFrame):
            show_table(block)
        else:
            following = blocks[position + 1] if position + 1 < len(blocks) else ""
            if beside is not None:
                place, beside = beside, None
            elif isinstance(following, str | pd.DataFrame):
                place = st.container()
            else:
                place, beside = st.columns(2)
            with place:
                live_chart(block, f"{key}-{position}")
