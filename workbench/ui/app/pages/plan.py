"""The Plan page: a planner's question, and an answer that fills in while the work goes on."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, count
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from workbench.core.algorithm import SEED, TIME_LIMIT, Budget
from workbench.core.case import Case
from workbench.core.display import with_unit
from workbench.core.distances import units
from workbench.core.kernels.clock import compiling
from workbench.core.parameter import Parameter
from workbench.core.protocols import HasCompromise
from workbench.core.result import Result
from workbench.export.code import file_stem
from workbench.export.report import plan_report
from workbench.models.sites.one_off import existing_sites
from workbench.plots import decision
from workbench.plots.maps.network import scene_of
from workbench.plots.maps.scene import with_forced
from workbench.plots.studies.what_if import sites_chart
from workbench.studies.planning import measures, wording
from workbench.studies.planning.advice import Advice, Effort, advise
from workbench.studies.planning.question import Question, controls, count_setting, explained, has_candidates
from workbench.studies.words import asked
from workbench.ui.app import navigation, state
from workbench.ui.app.address import Link, follow_link, set_from_link, write_address
from workbench.ui.app.components import planning
from workbench.ui.app.components.charts import live_chart, scene_picture, show_picture
from workbench.ui.app.components.controls import versus_control, versus_link
from workbench.ui.app.components.display import markdown_safe, page_heading, show_blocks, show_table, show_warnings
from workbench.ui.app.components.downloads import export_menu
from workbench.ui.app.components.sequels import sequel_buttons
from workbench.ui.app.components.trade_off import trade_off
from workbench.ui.app.components.widgets import ladder_slider, number, remembered, text
from workbench.ui.app.tabs import heartbeat, kept
from workbench.ui.live.background import Background
from workbench.ui.live.controls import NOTHING, SECONDS, SEEDS, Control, traded
from workbench.ui.live.views import Drawing, Redraws

WITHIN = "plan-within"
ASIDE = (WITHIN, "next-")  # these start the keys of the boxes that are no part of the question
MOST_KEPT = 12
FIRST_PLAN_SECONDS = 0.3
PACE = 0.7  # seconds between frames
PROOF_FACTOR = 8
METHOD = (
    "The hybrid search finds the plan in this time. The exact solver then gets eight times as long to bound it. "
    "Each other number or set of sites gets a quarter of the work."
)
HEIGHT = "clamp(360px, 100vh - 400px, 640px)"
STAGES = {
    "plan": "Searching",
    "forcing": "Costing the forced sites",
    "bound": "Bounding the optimum",
    "counts": "Trying other numbers of sites",
    "sets": "Trying other sets of sites",
}
COMPILING = "Compiling the solver for this computer. This happens once, and can take half a minute."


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
    given, case = case, traded(case, NOTHING)[0]
    follow_link(partial(_follow, given, case))
    with st.sidebar:
        with st.container():
            planning.control_widgets(case)
        st.button("Reset", type="tertiary", icon=":material/undo:", on_click=planning.reset, args=(case,))
        effort = _effort(case)
        title = text("Title of the report", f"plan-title-{state.origin()}", placeholder=state.current_title())
    write_address({"case": state.case_id(), **planning.link(case), **_effort_link(case), **versus_link(given)})
    question = planning.question(case)
    job = kept("answers", Answers(heartbeat())).to(question, effort)
    job.wait(FIRST_PLAN_SECONDS, until=lambda advice: advice.best is not None)
    busy = job.busy
    with st.container(key="live", gap="xsmall"):
        st.fragment(answer, run_every=PACE if busy else None)(question, job, title, busy, dict(remembered()))
    trade_off(given, question, effort)


def _effort_controls(case: Case) -> dict[str, Parameter]:
    """The seconds and the seed, by their widgets' keys."""
    customers = len(case.frames["customers"])
    usual = 1.0 if customers <= 100 else 3.0 if customers <= 300 else 10.0
    about = "More time may find a better plan, and a tighter bound."
    return {f"plan-seconds-{usual}": replace(TIME_LIMIT, default=usual, label="Seconds", help=about), "plan-seed": SEED}


def _effort(case: Case) -> Effort:
    with st.expander("Algorithm"):
        st.caption(METHOD)
        rungs_of_each: list[list[Any]] = [SECONDS, SEEDS]
        sliders = zip(_effort_controls(case).items(), rungs_of_each, strict=True)
        seconds, seed = (
            ladder_slider(item.label, rungs, key, item.default, item.help) for (key, item), rungs in sliders
        )
    return Effort(Budget(seconds), PROOF_FACTOR * seconds, seed)


def _effort_link(case: Case) -> dict[str, object]:
    return {item.name: remembered().get(key) for key, item in _effort_controls(case).items()}


def _follow(given: Case, case: Case, link: Link) -> Iterator[str]:
    sliders: dict[str, Control] = {**_effort_controls(case), **versus_control(given)}
    yield from set_from_link(sliders, link)
    own = {item.name for item in sliders.values()}
    yield from planning.follow(case, {name: texts for name, texts in link.items() if name not in own})


def answer(question: Question, job: Background[Advice], title: str, timed: bool, drawn: dict[str, Any]) -> None:
    """`drawn` holds the values that the controls had when the question was made."""
    if job.busy != timed or any(
        drawn.get(key) != value for key, value in remembered().items() if not key.startswith(ASIDE)
    ):
        st.rerun()  # only a whole rerun starts or stops the timer, and shows a click in the sidebar
    advice = job.latest or Advice()
    best = None if job.error and advice.stage == "plan" else advice.best
    final = best if advice.stage != "plan" else None
    _heading(
        question,
        final,
        partial(plan_report, final, advice.others, title or state.current_title()) if final else b"",
        advice.stage if timed else "",
    )
    with st.container(key="answer", gap="xxsmall"):
        if job.error:
            st.error(markdown_safe(explained(question.case, job.error)), icon=":material/error:")
        if best:
            _sentences(question, advice, best)
        elif not job.error:
            st.markdown(COMPILING if compiling() else "Looking for a plan.")
    if existing_sites(question.case):
        left, right = st.container(key="plan-maps").columns(2, gap="small")
        with left:
            _today_map(question.case, final)
        with right:
            st.markdown("**The plan**")
            _map(question, best)
        beside, counts = st.container(key="plan-halves").columns([3, 2], gap="medium")
    else:
        left, counts = st.container(key="plan-halves").columns([3, 2], gap="medium")
        with left:
            _map(question, best)
        beside = st.container()
    with counts:
        _counts(question, advice)
    if final:
        _case_for(final, beside)
        _sets(advice, final)
        with st.expander("Assumptions"):
            show_blocks(_once("assumptions", final, lambda: decision.assumptions(final)), "plan-assumptions")
        with st.container(horizontal=True):
            if sequel_buttons(final):
                st.rerun()


def _heading(question: Question, result: Result | None, report: Callable[[], bytes] | bytes, stage: str) -> None:
    """`result` is given once it is fit to send."""
    case = question.case
    badge = f":blue-badge[:material/hourglass_top: {STAGES[stage]}]" if stage else ":green-badge[Finished]"
    with page_heading(state.current_title(), badge if stage or result else ":red-badge[No plan]"):
        st.download_button(
            "Report",
            report,
            f"{file_stem(case.name)}-plan.html",
            "text/html",
            icon=":material/description:",
            type="primary",
            help="This page and its workings in one file, which opens without internet and prints to A4.",
            on_click="ignore",
            disabled=result is None,
            key="plan-report",
        )
        export_menu(result, "plan-export")


def _sentences(question: Question, advice: Advice, best: Result) -> None:
    settled = advice.stage in ("sets", "") or best.status == "optimal"
    rest = f"{wording.cost_sentence(best)} {wording.proof_sentence(best) if settled else ''}"
    if conditions := asked(best.case):
        st.container(key="asked").markdown(markdown_safe(" ".join(conditions)))
    with st.container(key="recommendation"):
        st.markdown(f"**{markdown_safe(wording.sites_sentence(best))}** {markdown_safe(rest)}")
    with st.container(horizontal=True, gap="medium", key="key-figures"):
        for name, value in decision.key_figures(best).items():
            st.metric(markdown_safe(name), markdown_safe(value), width="content")
    if lines := [*wording.detail_sentences(best), *best.notes]:
        st.caption(markdown_safe(" ".join(lines)))
    if forcing := wording.forcing_sentence(question, advice):
        st.container(key="forcing").markdown(f":material/push_pin: {markdown_safe(forcing)}")
    show_warnings([explained(question.case, warning) for warning in best.warnings])


def _map(question: Question, best: Result | None) -> None:
    case, forced = question.case, question.forced
    shown = _once("map", (best, question), lambda: scene_picture(with_forced(scene_of(best or case), case, forced)))
    show_picture(shown, "plan-map", HEIGHT, on_site=partial(planning.toggle, case))
    if planning.forcible(case)["closed"]:
        st.caption("Click a site to force it closed or open. Click it again to free it.")


def _today_map(case: Case, best: Result | None) -> None:
    """Until today's flows are worked out, it shows the sites alone."""
    shown = _once("today", (case, best), lambda: scene_picture(scene_of((best and measures.today_of(best)) or case)))
    st.markdown("**Today**")
    show_picture(shown, "plan-today", HEIGHT)


def _case_for(best: Result, first: DeltaGenerator) -> None:
    """The sections of the decision. The cost goes in `first`, and the others two to a row."""
    key, reach = f"{WITHIN}-{state.origin()}", None
    rest = st.container(key="plan-parts")
    places = chain.from_iterable(rest.columns([2, 3], gap="medium") for _ in count())
    beside = next(places)
    service = beside.container()
    if "mean_distance" in best.figures:
        usual = remembered().setdefault(key, measures.usual_reach(best))  # it stays put while the plan changes
        with beside:
            name = with_unit("Count the demand within this distance", units(best.case), "distance")
            reach = number(name, key, usual, width=280)
    sections = _once("sections", (best, reach), lambda: decision.sections(best, reach))
    for (title, blocks), place in zip(sections.items(), chain([first, service], places), strict=False):
        with place:
            st.subheader(title, anchor=False)
            show_blocks(blocks, f"plan-{title}")


def _counts(question: Question, advice: Advice) -> None:
    if not advice.by_count:
        return
    case, control = question.case, controls(question.case)[0]

    def clicked(point: dict[str, Any]) -> None:
        planning.set_control(control, float(point["x"]))

    chart = _once(
        "counts", advice.by_count, lambda: sites_chart(case, wording.count_table(advice), control.name, []).to_json()
    )
    live_chart(
        chart,
        "plan-counts",
        height=HEIGHT,
        view=str(len(advice.by_count)),
        name=f"{case.name} number of sites",
        on_click=clicked,
    )


def _sets(advice: Advice, best: Result) -> None:
    if advice.stage not in ("sets", ""):
        return
    st.subheader("The runner-up, and the next best", anchor=False)
    how = "each is the best that a short search found" if has_candidates(best.case) else "other searches ended on them"
    if advice.others:
        if has_candidates(best.case) and not isinstance(best.case.problem, HasCompromise):
            st.markdown(markdown_safe(wording.runner_up_sentence(best, advice.others[0])))
        st.caption(f"All obey the controls. The others are not proved to be the next best: {how}.")
    else:
        st.caption("No other set has been found that obeys the controls.")
    show_table(_once("sets", (best, advice.others), lambda: wording.sets_table(advice)), "plan-sets")


def _once(name: str, subject: object, make: Callable[[], Drawing]) -> Drawing:
    """Make it again only when its subject has changed."""
    return st.session_state.setdefault("redraws", Redraws()).get(f"plan-{name}", subject, None, make)
