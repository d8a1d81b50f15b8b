"""The Plan page: a planner's question, and an answer that fills in while the work goes on."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from workbench.core.algorithm import SEED, TIME_LIMIT, Budget
from workbench.core.case import Case
from workbench.core.display import with_unit
from workbench.core.distances import units
from workbench.core.kernels.clock import compiling
from workbench.core.parameter import Parameter
from workbench.core.protocols import sequels
from workbench.core.result import Result
from workbench.export.code import file_stem
from workbench.export.report import result_report
from workbench.models import next_case
from workbench.plots.maps.network import scene_of
from workbench.plots.maps.scene import with_forced
from workbench.plots.studies.what_if import sites_chart
from workbench.plots.style import label
from workbench.studies.asked import asked
from workbench.studies.planning import measures, wording
from workbench.studies.planning.advice import Advice, Effort, advise
from workbench.studies.planning.question import Question, controls, count_setting, explained, has_candidates
from workbench.studies.scenarios.words import figure
from workbench.ui.app import navigation, state
from workbench.ui.app.address import Link, follow_link, set_from_link, write_address
from workbench.ui.app.components import planning
from workbench.ui.app.components.charts import live_chart, scene_picture, show_picture
from workbench.ui.app.components.display import markdown_safe, page_heading, show_table, show_warnings
from workbench.ui.app.components.downloads import export_menu
from workbench.ui.app.components.widgets import ladder_slider, number, remembered
from workbench.ui.app.tabs import heartbeat, kept
from workbench.ui.live.background import Background
from workbench.ui.live.controls import SECONDS, SEEDS
from workbench.ui.live.views import Drawing, Redraws

WITHIN = "plan-within"  # starts the key of the one box that is no part of the question
MOST_KEPT = 12
FIRST_PLAN_SECONDS = 0.3
PACE = 0.7  # seconds between frames
PROOF_FACTOR = 8
METHOD = (
    "The hybrid search finds the plan in this time. The exact solver then gets eight times as long to bound it. "
    "Each other number or set of sites gets a quarter of the work."
)
HEIGHT = "clamp(380px, 100vh - 300px, 1000px)"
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
    follow_link(partial(_follow, case))
    with st.sidebar:
        with st.container():
            planning.control_widgets(case)
        st.button("Reset", type="tertiary", icon=":material/undo:", on_click=planning.reset, args=(case,))
        effort = _effort(case)
    write_address({"case": state.case_id(), **planning.link(case), **_effort_link(case)})
    question = planning.question(case)
    job = kept("answers", Answers(heartbeat())).to(question, effort)
    job.wait(FIRST_PLAN_SECONDS, until=lambda advice: advice.best is not None)
    busy = job.busy
    with st.container(key="live", gap="xsmall"):
        st.fragment(answer, run_every=PACE if busy else None)(question, job, busy, dict(remembered()))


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


def _follow(case: Case, link: Link) -> Iterator[str]:
    sliders = _effort_controls(case)
    yield from set_from_link(sliders, link)
    own = {item.name for item in sliders.values()}
    yield from planning.follow(case, {name: texts for name, texts in link.items() if name not in own})


def answer(question: Question, job: Background[Advice], timed: bool, drawn: dict[str, Any]) -> None:
    """`drawn` holds the values that the controls had when the question was made."""
    if job.busy != timed or any(drawn.get(key) != value for key, value in remembered().items() if WITHIN not in key):
        st.rerun()  # only a whole rerun starts or stops the timer, and shows a click in the sidebar
    advice = job.latest or Advice()
    best = None if job.error and advice.stage == "plan" else advice.best
    _heading(question, best if advice.stage != "plan" else None, advice.stage if timed else "")
    with st.container(key="answer", gap="xxsmall"):
        if job.error:
            st.error(markdown_safe(explained(question.case, job.error)), icon=":material/error:")
        if best:
            _sentences(question, advice, best)
        elif not job.error:
            st.markdown(COMPILING if compiling() else "Looking for a plan.")
    left, right = st.container(key="plan-halves").columns([3, 2], gap="medium")
    with left:
        _map(question, best)
    if best:
        with right, st.container(gap="xsmall"):
            _service(best)
            _counts(question, advice)
        _sets(advice, best)


def _heading(question: Question, result: Result | None, stage: str) -> None:
    """`result` is given once it is fit to send."""
    case = question.case
    badge = f":blue-badge[:material/hourglass_top: {STAGES[stage]}]" if stage else ":green-badge[Finished]"
    with page_heading(state.current_title(), badge if stage or result else ":red-badge[No plan]"):
        if (sequel := next(iter(sequels(case)), None)) and st.button(sequel.title, disabled=result is None) and result:
            state.use_case(next_case(result))
            st.rerun()
        st.download_button(
            "Report",
            partial(result_report, result) if result else b"",
            f"{file_stem(case.name)}-plan.html",
            "text/html",
            icon=":material/description:",
            type="primary",
            help="The recommendation, the map and the tables in one file, which opens without internet.",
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


def _service(best: Result) -> None:
    if "mean_distance" not in best.figures:
        st.caption("The case has no distances, so it has no mean distance.")
        return
    known, key = units(best.case), f"{WITHIN}-{state.origin()}"
    unit = f" {known.get('distance_unit', '')}".rstrip()
    usual = remembered().setdefault(key, measures.usual_reach(best))  # it stays put while the plan changes
    mean, share, box = st.container(key="service").columns(3, vertical_alignment="top")
    with box:
        reach = number(label(with_unit("distance", known)), key, usual, help="For the share of demand beside it.")
    about = "From a site to its customers, weighted by quantity."
    distance = best.figures["mean_distance"]
    mean.metric(
        "Mean distance", markdown_safe(f"{distance:,.0f}" if distance >= 100 else f"{distance:.3g}") + unit, help=about
    )
    within = _once("share", (best, reach), lambda: measures.share_within(best, reach))
    share.metric(
        markdown_safe(f"Within {figure(reach)}{unit}"),
        f"{within:.1%}",
        "of demand",
        delta_color="off",
        delta_arrow="off",
    )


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
        height=f"calc({HEIGHT} - 90px)",
        view=str(len(advice.by_count)),
        name=f"{case.name} number of sites",
        on_click=clicked,
    )


def _sets(advice: Advice, best: Result) -> None:
    if advice.stage not in ("sets", ""):
        return
    st.subheader("The best sets of sites", anchor=False)
    how = "each is the best that a short search found" if has_candidates(best.case) else "other searches ended on them"
    if advice.others:
        st.caption(f"All obey the controls. The others are not proved to be the next best: {how}.")
    else:
        st.caption("No other set has been found that obeys the controls.")
    show_table(_once("sets", (best, advice.others), lambda: wording.sets_table(advice)), "plan-sets")


def _once(name: str, subject: object, make: Callable[[], Drawing]) -> Drawing:
    """Make it again only when its subject has changed."""
    return st.session_state.setdefault("redraws", Redraws()).get(f"plan-{name}", subject, None, make)
