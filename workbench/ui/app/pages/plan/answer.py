"""The Plan page's answer. It fills in while the work goes on."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from workbench.core.display import with_unit
from workbench.core.distances import units
from workbench.core.kernels.clock import compiling
from workbench.core.result import Result
from workbench.export.code import file_stem
from workbench.export.report import result_report
from workbench.models import next_case
from workbench.plots.maps.network import scene_of
from workbench.plots.maps.scene import with_forced
from workbench.plots.studies.what_if import sites_chart
from workbench.plots.style import label
from workbench.studies.planning import measures, wording
from workbench.studies.planning.advice import Advice
from workbench.studies.planning.question import Question, controls, has_candidates
from workbench.studies.scenarios.words import figure
from workbench.ui.app import state
from workbench.ui.app.components import planning
from workbench.ui.app.components.charts import live_chart
from workbench.ui.app.components.downloads import export_menu
from workbench.ui.app.components.maps import scene_picture, show_picture
from workbench.ui.app.components.tables import show_table
from workbench.ui.app.components.text import markdown_safe, show_warnings
from workbench.ui.app.components.widgets import number, remembered
from workbench.ui.live.background import Background
from workbench.ui.live.redraws import Drawing, Redraws

HEIGHT = "clamp(380px, 100vh - 300px, 1000px)"
STAGES = {
    "plan": "Searching",
    "forcing": "Costing the forced sites",
    "bound": "Bounding the optimum",
    "counts": "Trying other numbers of sites",
    "sets": "Trying other sets of sites",
}
COMPILING = "Compiling the solver for this computer. This happens once, and can take half a minute."


def answer(question: Question, job: Background[Advice], timed: bool) -> None:
    if job.busy != timed or state.current_case() is not question.case or planning.question(question.case) != question:
        st.rerun()  # only a whole rerun starts or stops the timer, and shows a click in the sidebar
    advice = job.latest or Advice()
    best = None if job.error and advice.stage == "plan" else advice.best
    _heading(question, best if advice.stage != "plan" else None, advice.stage if timed else "")
    with st.container(key="answer", gap="xxsmall"):
        if job.error:
            st.error(markdown_safe(job.error), icon=":material/error:")
        if best:
            _sentences(question, advice, best)
        elif not job.error:
            st.markdown(COMPILING if compiling() else "Looking for a plan.")
    left, right = st.columns([3, 2], gap="medium")
    with left:
        _map(question, best)
    if best:
        with right, st.container(gap="xsmall"):
            _service(question, best)
            _counts(question, advice)
        _sets(advice, best)


def _heading(question: Question, result: Result | None, stage: str) -> None:
    """`result` is given once it is fit to send."""
    case, sample = question.case, state.current_sample()
    with st.container(horizontal=True, vertical_alignment="center", wrap=False, key="heading"):
        st.markdown(f"### {markdown_safe(sample.title if sample else case.name)}", width="content")
        badge = f":blue-badge[:material/hourglass_top: {STAGES[stage]}]" if stage else ":green-badge[Finished]"
        st.container(key="run-state").markdown(badge if stage or result else ":red-badge[No plan]")
        if (sequel := case.spec.sequel) and st.button(sequel.title, disabled=result is None) and result:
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
    with st.container(key="recommendation"):
        st.markdown(f"**{markdown_safe(wording.sites_sentence(best))}** {markdown_safe(rest)}")
    if lines := [*wording.detail_sentences(best), *best.notes]:
        st.caption(markdown_safe(" ".join(lines)))
    if forcing := wording.forcing_sentence(question, advice):
        st.container(key="forcing").markdown(f":material/push_pin: {markdown_safe(forcing)}")
    show_warnings(best.warnings)


def _map(question: Question, best: Result | None) -> None:
    case, forced = question.case, planning.forced_places(question.case)
    shown = _once("map", (best, question), lambda: scene_picture(with_forced(scene_of(best or case), case, forced)))
    show_picture(shown, "plan-map", HEIGHT, on_site=partial(planning.toggle, case))
    if planning.forcible(case)["closed"]:
        st.caption("Click a site to force it closed or open. Click it again to free it.")


def _service(question: Question, best: Result) -> None:
    if "mean_distance" not in best.figures:
        st.caption("The case has no distances, so it has no mean distance.")
        return
    known, key = units(best.case), f"plan-within-{question.case.model}-{question.case.name}"
    unit = f" {known.get('distance_unit', '')}".rstrip()
    usual = remembered().setdefault(key, measures.usual_reach(best))  # it stays put while the plan changes
    mean, share, box = st.columns(3, vertical_alignment="top")
    with box:
        name = markdown_safe(label(with_unit("distance", known)))
        reach = number(name, key, usual, min_value=0.0, step=10.0, help="For the share of demand beside it.") or 0.0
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
        planning.set_control(case, control, float(point["x"]))

    chart = _once(
        "counts", advice.by_count, lambda: sites_chart(case, wording.count_table(advice), control.name, []).to_json()
    )
    live_chart(chart, "plan-counts", height=f"calc({HEIGHT} - 90px)", view=str(len(advice.by_count)), on_click=clicked)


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
