"""The Learn page's buttons and slider for moving through a run, and the step on show."""

from collections.abc import Mapping
from functools import partial
from importlib.resources import files
from typing import Any

import numpy as np
import streamlit as st

from workbench.algorithms.genetic.breeding import Generation
from workbench.algorithms.hs import ORIGINS, Improvisation
from workbench.core.arrays import Floats
from workbench.core.parameter import Parameter
from workbench.core.run.progress import Progress
from workbench.plots.learn import curves
from workbench.plots.learn.replay import Moment, Replay
from workbench.plots.learn.tables import step_table
from workbench.ui.app.components.charts import live_chart
from workbench.ui.app.components.maps import show_map
from workbench.ui.app.components.widgets import parameter_slider, remembered, segments

STEP, VIEW, PLAYING = "learn-step", "learn-view", "learn-playing"
PACE = 0.8  # seconds between steps when it plays
HEIGHT = "clamp(240px, 100vh - 525px, 460px)"
STYLE = (files("workbench.plots") / "assets" / "learn.css").read_text(encoding="utf-8")


def show(replay: Replay, others: Mapping[str, Progress]) -> None:
    playing = bool(remembered().get(PLAYING))
    st.html(f"<style>{STYLE}</style>")
    with st.container(key="live", gap="xsmall"):
        st.fragment(_step, run_every=PACE if playing else None)(replay, others, playing)


def _step(replay: Replay, others: Mapping[str, Progress], playing: bool) -> None:
    if playing != bool(remembered().get(PLAYING)):
        st.rerun()  # only a whole rerun starts or stops the timer
    last = len(replay.moments)
    remembered()[STEP] = min(remembered().get(STEP, 1) + playing, last)
    if remembered()[STEP] == last:
        remembered()[PLAYING] = False
    position = _scrubber(replay, playing) - 1
    moment = replay.moments[position]
    st.container(key="account").markdown(_account(replay, moment))
    st.html(step_table(replay, moment))
    view = segments("Show", {"plans": "Plans", "course": "Course of the run"}, VIEW, label_visibility="collapsed")
    if view == "plans":
        _plans(replay, moment)
    else:
        _course(replay, position, others)


def _go(step: int) -> None:
    remembered().update({STEP: step, PLAYING: False})


def _scrubber(replay: Replay, playing: bool) -> int:
    now, last = remembered()[STEP], len(replay.moments)
    record = next((step for step in range(now + 1, last + 1) if replay.moments[step - 1].record), None)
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
        unit = "improvisation" if isinstance(replay.moments[0].step, Improvisation) else "generation"
        about = f"Drag to any {unit} of the finished run."
        return int(parameter_slider(Parameter(unit, default=1, low=1, high=last, help=about), STEP))


def _account(replay: Replay, moment: Moment) -> str:
    """The step in words."""
    step, best = moment.step, " **The best plan yet.**" * moment.record
    if isinstance(step, Generation):
        children = sum(len(birth.parents) == 2 for birth in step.births)
        fresh = int((step.survivors >= len(step.parents)).sum())
        return (
            f"Children: {children}. Mutants: {len(step.births) - children}. The best {len(step.survivors)} of all "
            f"survive, and **{fresh or 'none'}** of those {'are' if fresh > 1 else 'is'} new.{best}"
        )
    recalled, adjusted, drawn = np.bincount(step.origins, minlength=len(ORIGINS))
    verdict = f"beats the worst, so it **replaces harmony {step.worst_row + 1}**"
    if not step.accepted:
        verdict = "does not beat the worst, so it is **dropped**"
    return f"Genes: {recalled} from memory, {adjusted} adjusted, {drawn} by chance. The new harmony {verdict}.{best}"


def _plans(replay: Replay, moment: Moment) -> None:
    step = moment.step
    shown: dict[str, tuple[Floats, float]]
    if isinstance(step, Improvisation):
        old = f"Harmony {step.worst_row + 1}, {'which it replaces' if step.accepted else 'the worst, which stays'}"
        shown = {"The new harmony": (step.harmony, step.score), old: (step.worst, step.worst_score)}
    else:
        birth = min(step.births, key=lambda birth: birth.score)
        row = birth.parents[0]
        shown = {
            f"The best newcomer, a {'child' if len(birth.parents) == 2 else 'mutant'}": (birth.vector, birth.score),
            f"Its parent {row + 1}": (step.parents[row], step.parent_scores[row]),
        }
    for side, (column, (title, (vector, score))) in enumerate(zip(st.columns(2), shown.items(), strict=True)):
        plan = replay.holding(vector)
        with column, st.container(gap="xxsmall"):
            st.markdown(
                f"**{title}** · {replay.objective_text(score)}" + ("" if plan else ", with a penalty: it is infeasible")
            )
            show_map(plan or replay.case, f"learn-map-{side}", height=HEIGHT)


def _course(replay: Replay, position: int, others: Mapping[str, Progress]) -> None:
    success = "A child or mutant succeeds when it beats its parents."
    if isinstance(replay.moments[0].step, Improvisation):
        success = "An origin succeeds when a harmony that used it enters the memory."
    charts = {
        "Convergence": (
            curves.best_curve(replay, position, others),
            "The faint lines are the presets, with the same seed. Click a curve to go to that step.",
        ),
        "Diversity": (
            curves.diversity_curve(replay, position),
            "How far two members differ in a gene, on average, as a share of its range. At 0 they are all the same.",
        ),
        "Success": (
            curves.success_curves(replay, position),
            f"{success} The rate is over the last {curves.WINDOW} evaluations.",
        ),
    }
    for column, (title, (chart, about)) in zip(st.columns([3, 2, 2]), charts.items(), strict=True):
        with column, st.container(gap="xxsmall"):
            st.markdown(f"**{title}**", help=about)
            live_chart(chart, title.lower(), height=HEIGHT, view=str(id(replay)), on_click=partial(_jump, replay))


def _jump(replay: Replay, click: dict[str, Any]) -> None:
    _go(1 + int(np.argmin([abs(moment.evaluations - click["x"]) for moment in replay.moments])))
