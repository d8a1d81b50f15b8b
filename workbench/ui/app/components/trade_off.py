"""The Plan page's part on a second goal: what less of a figure costs, in words and as a front."""

import streamlit as st

from workbench.core.algorithm import Budget
from workbench.core.case import Case
from workbench.core.errors import WorkbenchError
from workbench.plots.fronts import front, knee, points, trade_sentence
from workbench.studies.planning import wording
from workbench.studies.planning.advice import Effort
from workbench.studies.planning.question import Question
from workbench.ui.app.components.charts import live_chart, picture, show_picture
from workbench.ui.app.components.controls import draw_versus, picked_versus, versus_control
from workbench.ui.app.components.display import markdown_safe
from workbench.ui.app.components.downloads import export_menu
from workbench.ui.app.tabs import heartbeat, keep
from workbench.ui.live.controls import traded, tuned
from workbench.ui.live.experiments import Experiment, Runs

KEY, HEIGHT = "plan-front", "420px"
PACE = 0.7  # seconds between frames
TIME_FACTOR = 5  # a front gets so many times as long as one plan


def trade_off(case: Case, question: Question, effort: Effort) -> None:
    """The picker, and the front of the question as it is asked. `case` is the page's, with its own `versus`."""
    if not versus_control(case):
        return
    st.subheader("What a second goal costs", anchor=False)
    with st.columns(3)[0]:
        is_traded = draw_versus(case).spec.objectives
    runs: Runs | None = st.session_state.get(KEY)
    try:
        asked = traded(question.asked, picked_versus(case))[0] if is_traded else None
    except WorkbenchError:  # the answer above says why
        asked = None
    if asked is None or not asked.spec.objectives:
        if runs:
            runs.current.drop()
            keep(KEY, None)
        return
    budget = Budget(TIME_FACTOR * (effort.budget.time_limit or 1))
    experiment = Experiment(asked, tuned(asked), {}, {}, effort.seed, budget)
    if runs is None:
        keep(KEY, runs := Runs(experiment, heartbeat()))
    elif runs.current.experiment != experiment:
        runs.start(experiment)
    st.fragment(_front, run_every=PACE if runs.current.busy else None)(runs, runs.current.busy)


def _front(runs: Runs, timed: bool) -> None:
    job = runs.current.job
    if runs.current.busy != timed:
        st.rerun()  # only a whole rerun stops the timer
    run = job.outcome or job.latest
    if job.error or run is None or not len(own := points(run)):
        st.caption(markdown_safe(job.error) if job.error else "Looking for the front.")
        return
    if job.outcome and not runs.point:
        runs.point = tuple(own[knee(own)])
    row = min(runs.row(job.latest) or 0, len(own) - 1) if runs.point else knee(own)
    result = runs.result() if job.outcome else None
    with st.container(horizontal=True, vertical_alignment="center", key="trade-off"):
        words = trade_sentence(run, row) if row or len(own) < 2 else "This is the cheapest plan."
        st.markdown(f"**{markdown_safe(words)}**" + " The front is still growing." * timed)
        export_menu(result, f"{KEY}-export")
    left, right = st.columns(2, gap="medium")
    with left:
        live_chart(
            front(run, chosen=row), KEY + "-chart", height=HEIGHT, view=str(id(run.request.case)), on_click=runs.choose
        )
        st.caption("Each point is a plan that no other beats on both. The knee is the best bargain. Click any other.")
    if result:
        with right:
            show_picture(picture(result), f"{KEY}-map", HEIGHT)
            st.caption(markdown_safe(f"{wording.sites_sentence(result)} {wording.cost_sentence(result)}"))
