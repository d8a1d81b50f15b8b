"""The solve page: sliders, and the run that they set going."""

import streamlit as st

from workbench.core.case import Case
from workbench.ui import controls, state
from workbench.ui.address import write_address
from workbench.ui.experiments import Bench, Experiment
from workbench.ui.views.solve_details import details
from workbench.ui.views.solve_front import weight_slider
from workbench.ui.views.solve_live import live

FRAME_SECONDS, DETAIL_SECONDS = 0.25, 1.0
FIRST_PLAN_SECONDS = 0.2


def render() -> None:
    case = state.case_picker()
    with st.sidebar:
        weight = weight_slider(case)
        experiment = _experiment(case)
    values = {**experiment.parameters, **experiment.levers, **weight}
    write_address(experiment.algorithm.id, values, experiment.seed, experiment.budget)
    bench = _bench(experiment)
    job = bench.current.job
    if job.busy:
        job.wait(FIRST_PLAN_SECONDS, until=lambda progress: progress.best is not None)
    busy = job.busy
    with st.container(key="live", gap="xsmall"):
        st.fragment(live, run_every=FRAME_SECONDS if busy else None)(bench, busy)
        st.fragment(details, run_every=DETAIL_SECONDS if busy else None)(bench)


def _experiment(case: Case) -> Experiment:
    with st.container():
        levers = controls.lever_sliders(case)
    algorithm = controls.algorithm_picker(case)
    with st.container():
        parameters = controls.parameter_sliders(case, algorithm)
    budget, seed = controls.budget_and_seed(algorithm)
    st.button(
        "Reset sliders",
        type="tertiary",
        icon=":material/undo:",
        help="Put the algorithm's parameters, and any sliders on the case, back at their defaults.",
        on_click=controls.reset_sliders,
        args=(case, algorithm),
    )
    return Experiment(case, algorithm, parameters, levers, seed, budget)


def _bench(experiment: Experiment) -> Bench:
    if "bench" not in st.session_state:
        st.session_state["bench"] = Bench(experiment, state.heartbeat())
    bench: Bench = st.session_state["bench"]
    if bench.current.experiment != experiment:
        bench.start(experiment)
    return bench
