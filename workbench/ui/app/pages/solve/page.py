"""The solve page: sliders, and the run that they set going."""

from dataclasses import replace

import numpy as np
import streamlit as st

from workbench.core.case import Case
from workbench.plots.maps.places import atlas
from workbench.ui.app import state
from workbench.ui.app.address import write_address
from workbench.ui.app.components import controls
from workbench.ui.app.components.display import show_warnings
from workbench.ui.app.components.widgets import catch_up
from workbench.ui.app.pages.solve.details import details
from workbench.ui.app.pages.solve.live import RESTARTED, live, page_state
from workbench.ui.app.tabs import heartbeat, keep
from workbench.ui.live.controls import case_edits, first_parameters
from workbench.ui.live.experiments import Experiment, Runs

FIRST_PLAN_SECONDS = 0.2
# The search and its clock pause while the whole page is drawn. That takes longer with a plan for many places.
PLACES, DRAWING_SECONDS = (200, 2000), (0.3, 1.0)


def render() -> None:
    if notice := st.session_state.pop("notice", ""):
        st.toast(notice, icon=":material/swap_horiz:", duration="long")
    st.fragment(_controls_and_run)(state.case_picker())


def _controls_and_run(case: Case) -> None:
    """A slider reruns only this."""
    catch_up()
    if "runs" in st.session_state:
        st.session_state["runs"].current.job.step_aside(DRAWING_SECONDS[0])
    with st.sidebar:
        with st.container():
            on_case = controls.case_widgets(case)
        experiment = _experiment(case, case_edits(case, on_case))
    values = {**experiment.parameters, **on_case}
    write_address(experiment.algorithm.id, values, experiment.seed, experiment.budget, seeds=experiment.seeds)
    runs = _runs(experiment)
    job = runs.current.job
    if job.busy:
        planned = job.wait(FIRST_PLAN_SECONDS, until=lambda progress: progress.best is not None)
        job.step_aside(float(np.interp(len(atlas(case).entries) if planned else 0, PLACES, DRAWING_SECONDS)))
    now = page_state(runs)
    with st.container():
        show_warnings(case.warnings and replace(case, assumed=case.assumed - experiment.edits.keys()).warnings)
    with st.container(key="live", gap="xsmall"):
        st.fragment(live)(runs, now)
        st.fragment(details)(runs)


def _experiment(case: Case, edits: dict[str, float | str]) -> Experiment:
    algorithm = controls.algorithm_picker(case)
    with st.container():
        parameters = controls.parameter_sliders(case, algorithm.with_defaults(**first_parameters(case, algorithm)))
    budget, seed = controls.budget_and_seed(case, algorithm)
    with st.container(horizontal=True, horizontal_alignment="distribute", vertical_alignment="center"):
        st.button(
            "Reset sliders",
            type="tertiary",
            icon=":material/undo:",
            help="Put the algorithm's parameters, and any sliders on the case, back where they started.",
            on_click=controls.reset_sliders,
            args=(case, algorithm),
        )
        seeds = controls.seeds_switch(algorithm)
    return Experiment(case, algorithm, parameters, edits, seed, budget, seeds)


def _runs(experiment: Experiment) -> Runs:
    if "runs" not in st.session_state:
        keep("runs", Runs(experiment, heartbeat()))
    runs: Runs = st.session_state["runs"]
    if runs.current.experiment != experiment:
        st.session_state[RESTARTED] = experiment.case is runs.current.experiment.case
        runs.start(experiment)
    return runs
