"""The solve page: sliders, the run that they set going, and the tabs below its first screen."""

from collections.abc import Callable
from contextlib import nullcontext
from functools import partial

import numpy as np
import pandas as pd
import streamlit as st

from workbench.core.parameter import Parameter
from workbench.core.result import recorded_names
from workbench.plots.curves import trace
from workbench.plots.maps.places import atlas
from workbench.plots.panels import BREAKDOWN, PLAN, Panel, panels
from workbench.plots.style import label, number
from workbench.ui.app import state
from workbench.ui.app.address import moved, take_link, write_address
from workbench.ui.app.controls import SolveControls, budget_link, draw_versus, picked_versus, versus_control
from workbench.ui.app.display import markdown_safe, open_tab, redraws, show_blocks, show_table, show_warnings, ticker
from workbench.ui.app.downloads import sequel_buttons
from workbench.ui.app.pages import page
from workbench.ui.app.pages.live_run import RESTARTED, live, pace, page_state
from workbench.ui.app.tabs import heartbeat, keep
from workbench.ui.app.widgets import catch_up
from workbench.ui.live.controls import SEED_COUNT, edits_and_weight, traded
from workbench.ui.live.experiments import Experiment, Runs
from workbench.ui.live.views import Frame

FIRST_PLAN_SECONDS = 0.2
# The search and its clock pause while the whole page is drawn. That takes longer with a plan for many places.
PLACES, DRAWING_SECONDS = (200, 2000), (0.3, 1.0)
FRAMES_PER_DETAIL = 4
AT_THE_END = "This is worked out when the run has ended. Press Stop to see it for the best plan so far."
POINT = Parameter("point", default=0.0, low=-1e300, high=1e300, help="An objective of the clicked point of a front.")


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
    now = page_state(runs)
    with st.container():
        show_warnings(case.warnings)
    with st.container(key="live", gap="xsmall"):
        st.fragment(live)(runs, now)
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
    ticker("details", pace(frame) * FRAMES_PER_DETAIL if frame.attempt.busy else None)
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
