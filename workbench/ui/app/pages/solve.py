"""The Solve page: sliders, the run that they set going, its figures, curve and map, and the tabs below those."""

import time
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from workbench.core.kernels.clock import compiling
from workbench.core.parameter import Parameter
from workbench.core.result import objective_name, recorded_names
from workbench.plots.curves import trace
from workbench.plots.maps.places import atlas, map_title
from workbench.plots.panels import BREAKDOWN, PLAN, Panel, panels
from workbench.plots.style import label, number
from workbench.studies.measures import AXES
from workbench.studies.words import optimality
from workbench.ui.app import state
from workbench.ui.app.address import moved, take_link, write_address
from workbench.ui.app.controls import SolveControls, budget_link, draw_versus, picked_versus, versus_control
from workbench.ui.app.display import (
    live_chart,
    markdown_safe,
    open_tab,
    page_heading,
    redraws,
    show_blocks,
    show_map,
    show_table,
    show_warnings,
    ticker,
)
from workbench.ui.app.downloads import export_menu, sequel_buttons
from workbench.ui.app.pages import page
from workbench.ui.app.tabs import heartbeat, keep
from workbench.ui.app.widgets import catch_up, remembered, segments, switch
from workbench.ui.live.background import crowding
from workbench.ui.live.controls import SEED_COUNT, edits_and_weight, traded, tuned
from workbench.ui.live.experiments import Experiment, Runs
from workbench.ui.live.views import Frame

FIRST_PLAN_SECONDS = 0.2
# The search and its clock pause while the whole page is drawn. That takes longer with a plan for many places.
PLACES, DRAWING_SECONDS = (200, 2000), (0.3, 1.0)
FRAMES_PER_DETAIL = 4
AT_THE_END = "This is worked out when the run has ended. Press Stop to see it for the best plan so far."
POINT = Parameter("point", default=0.0, low=-1e300, high=1e300, help="An objective of the clicked point of a front.")
QUICK_PACE, SLOW_PACE = 0.3, 1.0
LONG_RUN_SECONDS = 12
HEIGHT = "clamp(320px, 100vh - 365px, max(480px, 46vw))"  # the window's height less the headings
BADGES = {
    "running": ":blue-badge[:material/play_arrow: Running]",
    "paused": ":orange-badge[:material/pause: Paused]",
    "ending": ":blue-badge[:material/fact_check: Checking the plan]",
    "finished": ":green-badge[:material/check: Finished]",
    "stopped": ":gray-badge[:material/stop: Stopped]",
    "failed": ":red-badge[:material/error: No plan]",
}
RESTARTED = "restarted"  # in the session: a control has just started a new run
HEAD_START = 0.12  # seconds in which the browser draws that run's curve, before the rest of the page keeps it busy


def render() -> None:
    if notice := st.session_state.pop("notice", ""):
        st.toast(notice, icon=":material/swap_horiz:", duration="long")
    case = state.case_picker()
    if link := take_link():
        link.set(versus_control(case))
        point = tuple(link.values(POINT.name, POINT.check))
        st.session_state[POINT.name] = point if len(point) == 2 else None  # it waits there until its run has started
        SolveControls(traded(case, picked_versus(case))[0]).follow(link)
    with st.sidebar, st.container():
        controls = SolveControls(draw_versus(case))
    st.fragment(_controls_and_run)(controls, moved(versus_control(case)))


def _controls_and_run(controls: SolveControls, versus: dict[str, str]) -> None:
    """A slider reruns only this."""
    catch_up()
    case = controls.case
    if "runs" in st.session_state:
        st.session_state["runs"].current.job.step_aside(DRAWING_SECONDS[0])
    with st.sidebar:
        with st.container():
            on_case = controls.draw_on_case()
        edits, weight = edits_and_weight(case, on_case)
        experiment = _experiment(controls, edits)
    runs = _runs(experiment)
    runs.weigh(weight)
    runs.point = st.session_state.pop(POINT.name, runs.point)
    write_address(
        {"case": state.case_id(), **versus, "algorithm": experiment.algorithm.id, **experiment.parameters, **on_case}
        | {"seed": experiment.seed, **budget_link(experiment.budget)}
        | {SEED_COUNT.name: experiment.seeds if experiment.seeds > 1 else None, POINT.name: list(runs.point or ())}
    )
    job = runs.current.job
    if job.busy:
        planned = job.wait(FIRST_PLAN_SECONDS, until=lambda progress: progress.best is not None)
        job.step_aside(float(np.interp(len(atlas(case).entries) if planned else 0, PLACES, DRAWING_SECONDS)))
    now = _page_state(runs)
    with st.container():
        show_warnings(case.warnings)
    with st.container(key="live", gap="xsmall"):
        st.fragment(_first_screen)(runs, now)
        st.fragment(_details)(runs)


def _experiment(controls: SolveControls, edits: dict[str, float | str]) -> Experiment:
    parameters = controls.draw()
    budget, seed = controls.draw_budget_and_seed()
    with st.container(horizontal=True, horizontal_alignment="distribute", vertical_alignment="center"):
        about = "Put the algorithm's parameters, and any sliders on the case, back where they started."
        st.button("Reset sliders", type="tertiary", icon=":material/undo:", help=about, on_click=controls.reset)
        seeds = controls.draw_seeds()
    case = controls.case
    return Experiment(case, case.spec.algorithm(controls.algorithm.id), parameters, edits, seed, budget, seeds)


def _runs(experiment: Experiment) -> Runs:
    if "runs" not in st.session_state:
        keep("runs", Runs(experiment, heartbeat()))
    runs: Runs = st.session_state["runs"]
    if runs.current.experiment != experiment:
        st.session_state[RESTARTED] = experiment.case is runs.current.experiment.case
        runs.start(experiment)
    return runs


def _details(runs: Runs) -> None:
    frame = Frame(runs, redraws())
    ticker("details", _pace(frame) * FRAMES_PER_DETAIL if frame.attempt.busy else None)
    shown = (BREAKDOWN, PLAN, *panels(frame.case.model))
    sections: dict[str, Callable[[Frame], None]] = {panel.title: partial(_panel, panel) for panel in shown}
    if frame.progress and recorded_names(frame.progress.points):
        sections["Rates"] = _rates
    sections |= {"Runs": _run_table, "About the case": _about}
    with st.container():
        found = frame.result.warnings if frame.result else ()
        unsaved = [f"The run is not in History. {frame.attempt.unsaved}"] * bool(frame.attempt.unsaved)
        show_warnings([text for text in found if text not in frame.case.warnings] + unsaved)  # the case's stand above
    title, tab = open_tab(list(sections), f"details-{frame.case.model}")
    with tab:
        sections[title](frame)


def _panel(panel: Panel, frame: Frame) -> None:
    if frame.result is None:
        st.caption("The run gave no plan." if frame.ended else "The run has no feasible plan yet.")
    elif not (panel.live or frame.ended):
        st.caption(AT_THE_END)
    else:
        if panel is PLAN:
            with st.container(horizontal=True):
                if sequel_buttons(frame.result, disabled=not frame.ended):
                    st.switch_page(page("data"))
        with nullcontext() if panel.live else st.spinner("Working it out…"):
            blocks = frame.drawn(f"panel {panel.title}", partial(panel.draw, frame.result))
        show_blocks(blocks, "breakdown" if panel is BREAKDOWN else f"panel-{panel.title}")


def _rates(frame: Frame) -> None:
    st.caption("What the algorithm changes as the run goes on.")
    show_blocks([trace(frame.seeds[0], name) for name in recorded_names(frame.seeds[0].points)], "rates")


def _run_table(frame: Frame) -> None:
    runs, rows = frame.runs, []
    earlier = [(asked, seeds, runs.contrast(asked, seeds)) for asked, seeds in reversed(runs.past)]
    for experiment, seeds, contrast in [(frame.attempt.experiment, frame.seeds, ""), *earlier]:
        for progress in seeds:
            figures = {frame.case.spec.objective: progress.best, "evaluations": progress.evaluations}
            timing = {"seconds": progress.seconds, "ran_to_the_end": progress.done}
            shown = {"algorithm": experiment.algorithm.title, "seed": progress.request.seed, **figures, **timing}
            rows.append({**shown, "what_differs": contrast or None})
    st.caption("The runs on the chart, newest first. History keeps the first seed of those that finished or stopped.")
    if rows:
        show_table(pd.DataFrame(rows))
        st.caption(markdown_safe(f"The present run: {', '.join(frame.attempt.experiment.choices().values())}."))


def _about(frame: Frame) -> None:
    case, sample = frame.case, state.current_sample()
    sizes = ", ".join(f"{name} {len(table):,}" for name, table in case.frames.items())
    if sample:
        st.markdown(sample.about)
    for paragraph in (f"Rows: {sizes}.", *case.notes):
        st.markdown(markdown_safe(paragraph))
    st.markdown(f"**{markdown_safe(case.spec.title)}.** {markdown_safe(case.spec.summary)}")
    st.caption(markdown_safe(case.spec.paper))
    values = {name: value if isinstance(value, str) else number(value) for name, value in case.settings.items()}
    rows = [(label(setting.name), values[setting.name], setting.help) for setting in case.spec.settings]
    show_table(pd.DataFrame(rows, columns=["setting", "value", "meaning"]))


def _pace(frame: Frame) -> float:
    """Seconds until the next frame."""
    long = frame.progress is not None and frame.progress.seconds > LONG_RUN_SECONDS
    return SLOW_PACE if long or crowding() >= 1 else QUICK_PACE


def _page_state(runs: Runs) -> tuple[object, ...]:
    """When this changes, the whole page reruns. A frame alone neither starts a run nor redraws the tabs.

    A slider's new value may come with a frame, and a button here sets the algorithm, so the controls count too.
    """
    attempt = runs.current
    return attempt.busy, attempt, attempt.job.state == "paused", len(runs.past), runs.point, dict(remembered())


def _first_screen(runs: Runs, before: tuple[object, ...]) -> None:
    if _page_state(runs) != before:
        st.rerun()
    frame, top, (was_busy, *_) = Frame(runs, redraws()), st.container(gap="xsmall"), before
    left, right = st.container(key="front-halves" if frame.case.spec.objectives else "halves").columns(2, gap="medium")
    with left:
        _curves(frame)
    if st.session_state.pop(RESTARTED, False):
        time.sleep(HEAD_START)
    with top:
        _heading(runs, frame)
        if frame.state == "failed":
            st.error(markdown_safe(frame.attempt.job.error), icon=":material/error:")
        else:
            _figures(frame)
        _remark(frame)
    with right:
        _map(frame)
    ticker("live", _pace(frame) if was_busy else None)


def _heading(runs: Runs, frame: Frame) -> None:
    job = frame.attempt.job
    with page_heading(state.current_title(), _badges(frame)):
        if frame.state == "paused":
            st.button("Resume", icon=":material/play_arrow:", type="primary", on_click=job.resume)
        else:
            st.button("Pause", icon=":material/pause:", on_click=job.pause, disabled=frame.state != "running")
        going = frame.state in ("running", "paused")
        st.button("Stop", icon=":material/stop:", on_click=job.stop, disabled=not going)
        st.button("Run again", icon=":material/replay:", on_click=runs.start, args=(frame.attempt.experiment,))
        export_menu(runs.result if frame.ended and frame.result else None)


def _badges(frame: Frame) -> str:
    if not frame.ended and compiling():
        return ":violet-badge[:material/build: Compiling]"
    if frame.state == "running" and frame.progress is None:
        return ":blue-badge[:material/hourglass_top: Preparing]"
    if frame.outcome and frame.result is frame.outcome and frame.outcome.status == "optimal":
        return f"{BADGES[frame.state]} :green-badge[:material/verified: {label(optimality(frame.outcome.case))}]"
    return BADGES[frame.state]


def _figures(frame: Frame) -> None:
    progress = frame.progress
    figures = _front_figures(frame) if frame.case.spec.objectives else _plan_figures(frame)
    figures += [
        ("Evaluations", f"{progress.evaluations:,}" if progress else "–", "Candidate plans costed so far."),
        ("Search time", f"{progress.seconds:,.1f} s" if progress else "–", "Pauses and compiling do not count."),
    ]
    with st.container(key="figures", gap="xxsmall"):
        for column, (name, value, about) in zip(st.columns(len(figures)), figures, strict=True):
            column.metric(name, value, help=about)
        st.progress(min(1.0, max(0.0, progress.fraction)) if progress else 0.0)


def _remark(frame: Frame) -> None:
    best = tuned(frame.case)
    with st.container(horizontal=True, vertical_alignment="center", wrap=False, key="remark"):
        st.caption(frame.remark())
        if frame.attempt.experiment.algorithm != best:
            about = f"{best.summary} It is the one to trust for a plan."
            use = SolveControls(frame.case).use_tuned
            st.button(f"Switch to {best.id}", type="tertiary", icon=":material/bolt:", help=about, on_click=use)


def _plan_figures(frame: Frame) -> list[tuple[str, str, str]]:
    spec, progress, record = frame.case.spec, frame.progress, frame.attempt.record
    best = frame.outcome.objective if frame.outcome else progress.best if progress else None
    bound = frame.outcome.bound if frame.outcome else progress.bound if progress else None
    figures = [(markdown_safe(objective_name(frame.case)), number(best), "Of the best feasible plan so far.")]
    if bound is not None:
        gap = None if best is None else abs(spec.gap(bound, best))
        figures.append(("Gap to bound", _percent(gap), f"No plan can be better than {number(bound)}."))
    if record is not None and record.objective:  # there is no gap to 0
        known = record.objective
        gap = None if best is None else spec.gap(best, known)
        beaten = gap is not None and round(gap, 4) < 0
        name, way = ("Beats best known by", "better") if beaten else ("Gap to best known", "worse")
        figures.append((name, _percent(gap and abs(gap)), f"How much {way} the plan is than {number(known)}."))
    if not spec.has_places:
        return figures
    tables = atlas(frame.case).tables[:-1]
    sites = label(tables[0]) if len(tables) == 1 else "Sites"
    return [*figures, (f"{sites} in use", frame.drawn("sites", partial(_sites, frame)), "Out of all the candidates.")]


def _front_figures(frame: Frame) -> list[tuple[str, str, str]]:
    values = frame.result.figures if frame.result else {}
    archive = frame.progress.archive if frame.progress else None
    return [
        *((label(name), number(values.get(name)), "Of the chosen plan.") for name in frame.case.spec.objectives),
        ("Plans on the front", f"{len(archive.points):,}" if archive else "–", "No plan met beats these on both."),
    ]


def _percent(gap: float | None) -> str:
    return "–" if gap is None or abs(gap) == float("inf") else f"{round(gap, 4) + 0.0:,.2%}"


def _sites(frame: Frame) -> str:
    if frame.result is None:
        return "–"
    network = frame.result.case.problem.network(frame.result.plan)
    places = atlas(frame.case, network)
    candidates = {place for place in places.entries if place.table != places.tables[-1]}
    return f"{len(candidates & {*network.sites, *(link.path[0] for link in network.links)}):,} of {len(candidates):,}"


def _curves(frame: Frame) -> None:
    case, runs, several = frame.case, frame.runs, bool(frame.case.spec.objectives)
    kind, close_up, height = "convergence", False, HEIGHT
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="curve-heading"):
        st.markdown("**Pareto front** · click a point for its plan" if several else "**Convergence**", width="content")
        st.space("stretch")
        if runs.past:
            about = "Remove the earlier runs from the chart."
            st.button("Clear", type="tertiary", icon=":material/layers_clear:", help=about, on_click=runs.past.clear)
        if not several:
            about = "Let the crude first plans run off the chart. Switch it off to see the whole run."
            close_up, x = switch("Close-up", "close-up", about, default=True), _buttons("Horizontal axis", AXES, "axis")
    if several:
        more: dict[str, Any] = {"view": str(id(case)), "name": f"{case.name} front", "on_click": runs.choose}
        live_chart(frame.front(), "front", height=f"max(380px, {HEIGHT} * 0.68)", **more)
        with st.container(horizontal=True, horizontal_alignment="distribute"):
            kind = _buttons("Curve", ("hypervolume", "convergence"), "curve-kind")
            x, height = _buttons("Horizontal axis", AXES, "axis"), f"calc({HEIGHT} * 0.4)"
    view = f"{id(case)}/{kind}/{x}/{close_up}"
    live_chart(frame.curve(kind, x, close_up), "curve", height=height, view=view, name=f"{case.name} {kind}")


def _buttons(title: str, names: Sequence[str], key: str) -> str:
    return segments(title, {name: label(name) for name in names}, key, label_visibility="collapsed")


def _map(frame: Frame) -> None:
    shown = frame.map()
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="map-heading"):
        st.markdown(f"**{map_title(frame.case)}**", width="content")
        st.space("stretch")
        if frame.runs.point:
            first = "cheapest" if frame.case.spec.has_places else "first"
            own = first if frame.runs.weight is None else "compromise"
            st.button(f"Back to the {own}", type="tertiary", icon=":material/undo:", on_click=frame.runs.choose)
        about = "Draw OpenStreetMap behind the plan. Your browser then tells openstreetmap.org which area you look at."
        tiles = shown.globe and switch("Online map", "tiles", about)
    if frame.case.spec.objectives:
        show_map(shown, "map", f"calc({HEIGHT} - 52px)", tiles)
        parts = frame.result.breakdown.items() if frame.result else ()
        split = " · ".join(f"{label(name)} **{number(value)}**".replace(" ", "\xa0") for name, value in parts)
        st.container(key="split").markdown(f":small[{split}]" if split else "")
    else:
        show_map(shown, "map", HEIGHT, tiles)
