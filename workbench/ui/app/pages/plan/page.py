"""The Plan page's controls, and the work that they set going."""

from collections.abc import Callable

import streamlit as st

from workbench.core.budget import SEED, Budget
from workbench.core.case import Case
from workbench.studies.planning.advice import Advice, Effort, advise
from workbench.studies.planning.question import Question, count_setting
from workbench.ui.app import navigation, state
from workbench.ui.app.address import write_plan_address
from workbench.ui.app.components import planning
from workbench.ui.app.components.widgets import ladder_slider
from workbench.ui.app.pages.plan.answer import answer
from workbench.ui.app.tabs import heartbeat, kept
from workbench.ui.live.background import Background
from workbench.ui.live.scales import SECONDS, SEEDS

MOST_KEPT = 12
FIRST_PLAN_SECONDS = 0.3
PACE = 0.7  # seconds between frames
PROOF_FACTOR = 8
METHOD = (
    "The hybrid search finds the plan in this time. The exact solver then gets eight times as long to bound it. "
    "Each other number or set of sites gets a quarter of the work."
)


class Answers:
    """The work on the present question, and the last few that were answered in full."""

    def __init__(self, heartbeat: Callable[[], bool]) -> None:
        self._heartbeat = heartbeat
        self.jobs: dict[tuple[Question, Effort], Background[Advice]] = {}

    def to(self, question: Question, effort: Effort) -> Background[Advice]:
        job = self.jobs.pop((question, effort), None)
        if job is None or job.state == "stopped":
            earlier = self.jobs.get((question.unforced, effort))
            known = earlier.latest if earlier else None
            unforced = known.best if known and known.stage != "plan" else None
            job = Background(advise(question, effort, unforced), heartbeat=self._heartbeat)
        for other in self.jobs.values():
            other.cancel()
        finished = [(asked, other) for asked, other in self.jobs.items() if other.state == "finished"]
        self.jobs = dict([*finished[-MOST_KEPT:], ((question, effort), job)])
        return job


def render() -> None:
    case = state.case_picker()
    if count_setting(case.spec) is None:
        st.header("Plan", anchor=False)
        st.info(f"{case.spec.title} has no sites to plan. Solve it on the Solve page, or choose another model.")
        with st.container(horizontal=True):
            st.page_link(navigation.page("solve"))
            st.page_link(navigation.page("choose"))
        return
    with st.sidebar:
        with st.container():
            planning.control_widgets(case)
        st.button("Reset", type="tertiary", icon=":material/undo:", on_click=planning.reset, args=(case,))
        effort = _effort(case)
    write_plan_address(case)
    question = planning.question(case)
    job = kept("answers", Answers(heartbeat())).to(question, effort)
    job.wait(FIRST_PLAN_SECONDS, until=lambda advice: advice.best is not None)
    busy = job.busy
    with st.container(key="live", gap="xsmall"):
        st.fragment(answer, run_every=PACE if busy else None)(question, job, busy)


def _effort(case: Case) -> Effort:
    customers = len(case.frames["customers"])
    usual = 1.0 if customers <= 100 else 3.0 if customers <= 300 else 10.0
    with st.expander("Algorithm"):
        st.caption(METHOD)
        about = "More time may find a better plan, and a tighter bound."
        seconds = ladder_slider("Seconds", SECONDS, f"plan-seconds-{usual}", usual, about)
        seed = ladder_slider(SEED.label, SEEDS, "plan-seed", SEED.default, SEED.help)
    return Effort(Budget(seconds), PROOF_FACTOR * seconds, seed)
