"""What the lessons share: their controls, their address, their curves and the buttons for moving through a run."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from workbench.core.algorithm import Algorithm
from workbench.core.case import Case
from workbench.core.parameter import Parameter
from workbench.plots.charts import Trace
from workbench.plots.curves import Level, Run, best_curves
from workbench.plots.style import MUTED
from workbench.reading.samples import best_record
from workbench.ui.app import state
from workbench.ui.app.address import take_link, write_address
from workbench.ui.app.controls import Sliders
from workbench.ui.app.display import live_chart
from workbench.ui.app.widgets import forget, parameter_slider, remembered
from workbench.ui.live.controls import Choice, Control

RUN, STEP, PLAYING = "learn-run", "learn-step", "learn-playing"
VIEW = Choice("show", "plans", {"plans": "Plans", "course": "Course of the run"}, "What stands below the table.")
PACE = 0.8  # seconds between steps when it plays


class Lesson(Sliders):
    """A lesson's controls. The step belongs to the run that they ask for, so another run opens at its first."""

    def further(self) -> Mapping[str, Control]:
        return {STEP: Parameter("step", default=1, low=1, high=10**6, help="The step on show."), VIEW.name: VIEW}

    def ask(self, case_id: str) -> tuple[dict[str, Any], int]:
        """Draw the controls, and return the parameters and the seed."""
        if link := take_link():
            remembered().pop(RUN, None)
            self.follow(link)
        with st.sidebar:
            values, seed = self.draw(), self.draw_seed()
            if not case_id.startswith(state.OWN):
                st.caption("Share the address to share the run.")
        run = {"case": case_id, "algorithm": self.algorithm.id, **values, "seed": seed}
        if remembered().get(RUN, run) != run:
            forget(STEP, PLAYING)
        remembered()[RUN] = run
        _write_address()
        return values, seed


def for_lessons(algorithm: Algorithm, defaults: Mapping[str, Any], sizes: Collection[str], most: int) -> Algorithm:
    """The algorithm with those of the defaults that it takes, and `most` as the limit of the parameters in `sizes`."""
    own = {item.name: defaults[item.name] for item in algorithm.parameters if item.name in defaults}
    parameters = algorithm.with_defaults(**own).parameters
    return replace(algorithm, parameters=tuple(replace(p, high=most) if p.name in sizes else p for p in parameters))


def _write_address() -> None:
    """While it plays, each step would be an entry in the browser's history."""
    if not remembered().get(PLAYING):
        step = remembered().get(STEP, 1)
        write_address({**remembered()[RUN], "step": step if step > 1 else None, VIEW.name: remembered().get(VIEW.name)})


def play(unit: str, records: Sequence[bool], draw: Callable[[int], None]) -> None:
    """`records` says of each step whether it found the best plan yet. `draw` is given a step's position."""
    playing = bool(remembered().get(PLAYING))
    with st.container(key="live", gap="xsmall"):
        st.fragment(_step, run_every=PACE if playing else None)(unit, records, draw, playing)


def step_chart(title: str, about: str, drawn: go.Figure, height: str, sample: Case, run: object, counts: Any) -> None:
    """A titled curve of the `run`. A click goes to the nearest step; `counts` are the evaluations up to each."""

    def jump(click: dict[str, Any]) -> None:
        _go(1 + int(np.abs(np.array(counts) - click["x"]).argmin()))

    with st.container(gap="xxsmall"):
        st.markdown(f"**{title}**", help=about)
        live_chart(drawn, title.lower(), height=height, view=str(id(run)), name=f"{sample.name} {title}", on_click=jump)


def _step(unit: str, records: Sequence[bool], draw: Callable[[int], None], playing: bool) -> None:
    if playing != bool(remembered().get(PLAYING)):
        st.rerun()  # only a whole rerun starts or stops the timer
    remembered()[STEP] = min(remembered().get(STEP, 1) + playing, len(records))
    if remembered()[STEP] == len(records):
        remembered()[PLAYING] = False
    _write_address()
    draw(_scrubber(unit, records, playing) - 1)


def _go(step: int) -> None:
    remembered().update({STEP: step, PLAYING: False})


def _scrubber(unit: str, records: Sequence[bool], playing: bool) -> int:
    now, last = remembered()[STEP], len(records)
    record = next((step for step in range(now + 1, last + 1) if records[step - 1]), None)
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="player"):
        st.button("Back", icon=":material/chevron_left:", on_click=_go, args=(now - 1,), disabled=now == 1)
        st.button("Step", icon=":material/chevron_right:", on_click=_go, args=(now + 1,), disabled=now == last)
        about = "Skip to the next step that finds the best plan yet."
        about = about if record else "No later step finds a better plan."
        st.button("Next best", None, about, _go, (record,), icon=":material/last_page:", disabled=not record)
        name, icon = ("Pause", ":material/pause:") if playing else ("Play", ":material/play_arrow:")
        st.button(name, icon=icon, on_click=remembered().update, args=({PLAYING: not playing},), disabled=now == last)
        about = f"Drag to any {unit} of the finished run."
        steps = Parameter(unit, default=1, low=1, high=last, help=about)
        return int(parameter_slider(steps, STEP)) if last > 1 else 1


def best_curve(end: Run, evaluations: int, others: Mapping[str, Run], sample: Case) -> go.Figure:
    """With a line at the sample's optimum, or else at its best known value, if it has either."""
    record = best_record(sample)
    level = Level("Optimum" if record.optimal else "Best known", record.objective) if record else None
    drawn = best_curves([end], "evaluations", level, {title: [run] for title, run in others.items()}, close_up=False)
    return drawn.add_shape(now_line(evaluations)).update_layout(xaxis={"dtick": 1})


def now_line(at: int) -> Trace:
    look = {"color": MUTED, "width": 1.5}
    return {"type": "line", "yref": "paper", "x0": at, "x1": at, "y0": 0, "y1": 1, "line": look}
