"""A panel's texts, tables and figures on a page."""

from collections.abc import Sequence

import pandas as pd
import streamlit as st

from workbench.plots.panels import Block
from workbench.ui.app.components.charts import live_chart
from workbench.ui.app.components.tables import show_table
from workbench.ui.app.components.text import markdown_safe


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
