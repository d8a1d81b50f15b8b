"""The Learn page's buttons and slider for moving through a finished run."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import streamlit as st

from workbench.core.parameter import Parameter
from workbench.ui.app.components.widgets import parameter_slider, remembered

STEP, PLAYING = "learn-step", "learn-playing"
PACE = 0.8  # seconds between steps when it plays


def play(unit: str, records: Sequence[bool], draw: Callable[[int], None]) -> None:
    """`records` says of each step whether it found the best plan yet. `draw` is given a step's position."""
    playing = bool(remembered().get(PLAYING))
    with st.container(key="live", gap="xsmall"):
        st.fragment(_step, run_every=PACE if playing else None)(unit, records, draw, playing)


def jump(evaluations: Sequence[int], click: dict[str, Any]) -> None:
    """Go to the step that is nearest to a click on a curve."""
    _go(1 + int(np.abs(np.array(evaluations) - click["x"]).argmin()))


def _step(unit: str, records: Sequence[bool], draw: Callable[[int], None], playing: bool) -> None:
    if playing != bool(remembered().get(PLAYING)):
        st.rerun()  # only a whole rerun starts or stops the timer
    remembered()[STEP] = min(remembered().get(STEP, 1) + playing, len(records))
    if remembered()[STEP] == len(records):
        remembered()[PLAYING] = False
    draw(_scrubber(unit, records, playing) - 1)


def _go(step: int) -> None:
    remembered().update({STEP: step, PLAYING: False})


def _scrubber(unit: str, records: Sequence[bool], playing: bool) -> int:
    now, last = remembered()[STEP], len(records)
    record = next((step for step in range(now + 1, last + 1) if records[step - 1]), None)
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.button("Back", icon=":material/chevron_left:", on_click=_go, args=(now - 1,), disabled=now == 1)
        st.button("Step", icon=":material/chevron_right:", on_click=_go, args=(now + 1,), disabled=now == last)
        about = (
            "Skip to the next step that finds the best plan yet." if record else "No later step finds a better plan."
        )
        st.button(
            "Next best", icon=":material/last_page:", help=about, on_click=_go, args=(record,), disabled=not record
        )
        name, icon = ("Pause", ":material/pause:") if playing else ("Play", ":material/play_arrow:")
        st.button(name, icon=icon, on_click=remembered().update, args=({PLAYING: not playing},), disabled=now == last)
        about = f"Drag to any {unit} of the finished run."
        steps = Parameter(unit, default=1, low=1, high=last, help=about)
        return int(parameter_slider(steps, STEP)) if last > 1 else 1
