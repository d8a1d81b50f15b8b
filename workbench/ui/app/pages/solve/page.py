"""The solve page: sliders, and the run that they set going."""

import streamlit as st

from workbench.core.case import Case
from workbench.ui.app import state
from workbench.ui.app.address import write_address
from workbench.ui.app.components import controls
from workbench.ui.app.pages.solve.details import details
from workbench.ui.app.pages.solve.live import live, standing
from workbench.ui.live.case_controls import lever_parameters
from workbench.ui.live.experiments import Bench, Experiment

FRAMES_PER_DETAIL = 4
FIRST_PLAN_SECONDS = 0.2
DRAWING_SECONDS = 0.3  # the search waits this long for a whole page, with its clock standing still


def render() -> None:
    if "bench" in st.session_state:
        st.session_state["bench"].current.job.step_aside(DRAWING_SECONDS)
    case = state.case_picker()
    with st.sidebar:
        with st.container():
            switches = controls.switches(case)
            levers = controls.lever_sliders(case)
        sliders = {item.name: levers[item.name] for item in lever_parameters(case)}
        experiment = _experiment(case, {**switches, **sliders})
    values = {**experiment.parameters, **experiment.levers, **levers}
    write_address(experiment.algorithm.id, values, experiment.seed, experiment.budget)
    bench = _bench(experiment)
    job = bench.current.job
    if job.busy:
        job.wait(FIRST_PLAN_SECONDS, until=lambda progress: progress.best is not None)
        job.step_aside(DRAWING_SECONDS)
    now = standing(bench)
    with st.container(key="live", gap="xsmall"):
        st.fragment(live, run_every=now.pace)(bench, now)
        st.fragment(details, run_every=now.pace and now.pace * FRAMES_PER_DETAIL)(bench)


def _experiment(case: Case, levers: dict[str, float | str]) -> Experiment:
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
