"""The Plan page: a planner's question, and an answer that fills in while the work goes on."""

import math
from collections.abc import Callable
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
from workbench.core.errors import WorkbenchError
from workbench.core.kernels.clock import compiling
from workbench.core.protocols import HasCompromise
from workbench.core.result import Result
from workbench.export.code import file_stem
from workbench.export.report import report
from workbench.models.sites.one_off import existing_sites
from workbench.plots import decision
from workbench.plots.fronts import front, knee, points, trade_sentence
from workbench.plots.maps import picture
from workbench.plots.maps.scene import scene_of, with_forced
from workbench.plots.scenarios import sites_chart
from workbench.studies.planning import summary
from workbench.studies.planning.advice import (
    Advice,
    Effort,
    advise,
    count_table,
    forcing_sentence,
    sets_table,
    usual_seconds,
)
from workbench.studies.planning.question import Question, controls, count_setting, explained, has_candidates
from workbench.studies.words import asked
from workbench.ui.app import display, planning, state
from workbench.ui.app.address import moved, take_link, write_address
from workbench.ui.app.controls import draw_versus, picked_versus, versus_control
from workbench.ui.app.downloads import download, export_menu, sequel_buttons
from workbench.ui.app.pages import page
from workbench.ui.app.tabs import heartbeat, keep, kept
from workbench.ui.app.widgets import ladder_slider, number_box, parameter_box, remembered, text
from workbench.ui.live.background import Background
from workbench.ui.live.controls import NOTHING, SEEDS, Control, traded, tuned
from workbench.ui.live.experiments import Experiment, Runs
from workbench.ui.live.views import Drawing

WITHIN = "plan-within"
ASIDE = (WITHIN, "next-")  # these start the keys of the boxes that are no part of the question
MOST_KEPT = 12
FIRST_PLAN_SECONDS = 0.3
PACE = 0.7  # seconds between frames
PROOF_FACTOR = 8
FRONT, FRONT_FACTOR = "plan-front", 5  # a front gets so many times as long as one plan
METHOD = "The hybrid search finds the plan, and the exact solver bounds it. Short searches try other sites."
PACED = "Left blank, the search goes on while it gains. More time also goes to the bound and to the other searches."
SECONDS = replace(TIME_LIMIT, default=None, label="Seconds", help=PACED, blank="automatic")
SECONDS_KEY, SEED_KEY = "plan-seconds", "plan-seed"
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
            st.page_link(page("solve"))
            st.page_link(page("choose"))
        return
    given, case = case, traded(case, NOTHING)[0]
    others: dict[str, Control] = {SEED_KEY: SEED, **versus_control(given)}
    if link := take_link():
        link.set({SECONDS_KEY: SECONDS, **others})
        planning.follow(case, link)
        link.report_the_rest()
    with st.sidebar:
        with st.container():
            planning.control_widgets(case)
        st.button("Reset", type="tertiary", icon=":material/undo:", on_click=planning.reset, args=(case,))
        effort = _effort(case)
        title = text("Title of the report", f"plan-title-{state.origin()}", placeholder=state.current_title())
    limit = {SECONDS.name: effort.budget.time_limit}
    write_address({"case": state.case_id(), **planning.link(case), **limit, **moved(others)})
    question = planning.question(case)
    job = kept("answers", Answers(heartbeat())).to(question, effort)
    job.wait(FIRST_PLAN_SECONDS, until=lambda advice: advice.best is not None)
    busy = job.busy
    with st.container(key="live", gap="xsmall"):
        st.fragment(answer, run_every=PACE if busy else None)(question, job, title, busy, dict(remembered()))
    _trade_off(given, question, effort)


def _effort(case: Case) -> Effort:
    with st.expander("Algorithm", expanded=SECONDS_KEY in remembered()):  # so that a mistake in the box shows
        st.caption(METHOD)
        seconds = parameter_box(SECONDS, SECONDS_KEY)
        seed = ladder_slider(SEED.label, SEEDS, SEED_KEY, SEED.default, SEED.help)
    return Effort(Budget(seconds), PROOF_FACTOR * (seconds or usual_seconds(case)), seed)


def answer(question: Question, job: Background[Advice], title: str, timed: bool, drawn: dict[str, Any]) -> None:
    """`drawn` holds the values that the controls had when the question was made."""
    changed = [key for key, value in remembered().items() if drawn.get(key) != value and not key.startswith(ASIDE)]
    if changed or job.busy != timed:
        st.rerun()  # only a whole rerun starts or stops the timer, and shows a click in the sidebar
    advice = job.latest or Advice()
    best = None if job.error and advice.stage == "plan" else advice.best
    final = best if advice.stage != "plan" else None
    _heading(question.case, final, advice, title, advice.stage if timed else "")
    with st.container(key="answer", gap="xxsmall"):
        if job.error:
            st.error(display.markdown_safe(explained(question.case, job.error)), icon=":material/error:")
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
            display.show_blocks(_once("assumptions", final, lambda: decision.assumptions(final)), "plan-assumptions")
        with st.container(horizontal=True):
            if sequel_buttons(final):
                st.rerun()


def _heading(case: Case, result: Result | None, advice: Advice, title: str, stage: str) -> None:
    """`result` is given once it is fit to send."""
    badge = f":blue-badge[:material/hourglass_top: {STAGES[stage]}]" if stage else ":green-badge[Finished]"
    with display.page_heading(state.current_title(), badge if stage or result else ":red-badge[No plan]"):
        make = partial(report, *filter(None, [result]), title=title or state.current_title(), others=advice.others)
        about = "This page and its workings in one file, which opens without internet and prints to A4."
        look: dict[str, Any] = {"icon": ":material/description:", "type": "primary", "disabled": result is None}
        download("Report", make, f"{file_stem(case.name)}-plan.html", about, key="plan-report", **look)
        export_menu(result, "plan-export")


def _sentences(question: Question, advice: Advice, best: Result) -> None:
    settled = advice.stage in ("sets", "") or best.status == "optimal"
    rest = f"{summary.cost_sentence(best)} {summary.proof_sentence(best) if settled else ''}"
    if conditions := asked(best.case):
        st.container(key="asked").markdown(display.markdown_safe(" ".join(conditions)))
    with st.container(key="recommendation"):
        st.markdown(f"**{display.markdown_safe(summary.sites_sentence(best))}** {display.markdown_safe(rest)}")
    display.show_blocks([decision.key_figures(best)], "key")
    if lines := [*summary.detail_sentences(best), *best.notes]:
        st.caption(display.markdown_safe(" ".join(lines)))
    if forcing := forcing_sentence(question, advice):
        st.container(key="forcing").markdown(f":material/push_pin: {display.markdown_safe(forcing)}")
    display.show_warnings([explained(question.case, warning) for warning in best.warnings])


def _map(question: Question, best: Result | None) -> None:
    case, forced = question.case, question.forced
    shown = _once("map", (best, question), lambda: picture(with_forced(scene_of(best or case), case, forced)))
    display.show_map(shown, "plan-map", HEIGHT, on_site=partial(planning.toggle, case))
    if planning.forcible(case)["closed"]:
        st.caption("Click a site to force it closed or open. Click it again to free it.")


def _today_map(case: Case, best: Result | None) -> None:
    """Until today's flows are worked out, it shows the sites alone."""
    shown = _once("today", (case, best), lambda: picture((best and summary.today_of(best)) or case))
    st.markdown("**Today**")
    display.show_map(shown, "plan-today", HEIGHT)


def _case_for(best: Result, first: DeltaGenerator) -> None:
    """The sections of the decision. The cost goes in `first`, and the others two to a row."""
    key, reach = f"{WITHIN}-{state.origin()}", None
    rest = st.container(key="plan-parts")
    places = chain.from_iterable(rest.columns([2, 3], gap="medium") for _ in count())
    beside = next(places)
    service = beside.container()
    if "mean_distance" in best.figures:
        usual = remembered().setdefault(key, summary.usual_reach(best))  # it stays put while the plan changes
        with beside:
            name = with_unit("Count the demand within this distance", units(best.case), "distance")
            reach = number_box(name, key, usual, 0.0, math.inf, width=280)
    sections = _once("sections", (best, reach), lambda: decision.sections(best, reach))
    for (title, blocks), place in zip(sections.items(), chain([first, service], places), strict=False):
        with place:
            st.subheader(title, anchor=False)
            display.show_blocks(blocks, f"plan-{title}")


def _counts(question: Question, advice: Advice) -> None:
    if not advice.by_count:
        return
    case, control = question.case, controls(question.case)[0]

    def clicked(point: dict[str, Any]) -> None:
        planning.set_control(control, float(point["x"]))

    table, view = partial(count_table, advice), str(len(advice.by_count))
    drawn = _once("counts", advice.by_count, lambda: sites_chart(case, table(), control.name, []).to_json())
    display.live_chart(
        drawn, "plan-counts", height=HEIGHT, view=view, name=f"{case.name} number of sites", on_click=clicked
    )


def _sets(advice: Advice, best: Result) -> None:
    if advice.stage not in ("sets", ""):
        return
    st.subheader("The runner-up, and the next best", anchor=False)
    how = "each is the best that a short search found" if has_candidates(best.case) else "other searches ended on them"
    if advice.others:
        if has_candidates(best.case) and not isinstance(best.case.problem, HasCompromise):
            st.markdown(display.markdown_safe(summary.runner_up_sentence(best, advice.others[0])))
        st.caption(f"All obey the controls. The others are not proved to be the next best: {how}.")
    else:
        st.caption("No other set has been found that obeys the controls.")
    display.show_table(_once("sets", (best, advice.others), lambda: sets_table(advice)), "plan-sets")


def _trade_off(case: Case, question: Question, effort: Effort) -> None:
    """The picker, and the front of the question as it is asked. `case` is the page's, with its own `versus`."""
    if not versus_control(case):
        return
    st.subheader("What a second goal costs", anchor=False)
    with st.columns(3)[0]:
        is_traded = draw_versus(case).spec.objectives
    runs: Runs | None = st.session_state.get(FRONT)
    try:
        asked = traded(question.asked, picked_versus(case))[0] if is_traded else None
    except WorkbenchError:  # the answer above says why
        asked = None
    if asked is None or not asked.spec.objectives:
        if runs:
            runs.current.drop()
            keep(FRONT, None)
        return
    budget = Budget(FRONT_FACTOR * (effort.budget.time_limit or usual_seconds(case)))
    experiment = Experiment(asked, tuned(asked), {}, {}, effort.seed, budget)
    if runs is None:
        keep(FRONT, runs := Runs(experiment, heartbeat()))
    elif runs.current.experiment != experiment:
        runs.start(experiment)
    st.fragment(_front, run_every=PACE if runs.current.busy else None)(runs, runs.current.busy)


def _front(runs: Runs, timed: bool) -> None:
    job = runs.current.job
    if runs.current.busy != timed:
        st.rerun()  # only a whole rerun stops the timer
    run = job.outcome or job.latest
    if job.error or run is None or not len(own := points(run)):
        st.caption(display.markdown_safe(job.error) if job.error else "Looking for the front.")
        return
    if job.outcome and not runs.point:
        runs.point = tuple(own[knee(own)])
    row = min(runs.row(job.latest) or 0, len(own) - 1) if runs.point else knee(own)
    result = runs.result() if job.outcome else None
    with st.container(horizontal=True, vertical_alignment="center", key="trade-off"):
        words = trade_sentence(run, row) if row or len(own) < 2 else "This is the cheapest plan."
        st.markdown(f"**{display.markdown_safe(words)}**" + " The front is still growing." * timed)
        export_menu(result, f"{FRONT}-export")
    left, right = st.columns(2, gap="medium")
    with left:
        view = str(id(run.request.case))
        display.live_chart(front(run, chosen=row), f"{FRONT}-chart", height=420, view=view, on_click=runs.choose)
        st.caption("Each point is a plan that no other beats on both. The knee is the best bargain. Click any other.")
    if result:
        with right:
            display.show_map(picture(result), f"{FRONT}-map", 420)
            st.caption(display.markdown_safe(f"{summary.sites_sentence(result)} {summary.cost_sentence(result)}"))


def _once(name: str, subject: object, make: Callable[[], Drawing]) -> Drawing:
    """Make it again only when its subject has changed."""
    return display.redraws().get(f"plan-{name}", subject, None, make)
