"""The solve page: sliders, and the run that they set going."""

from collections.abc import Iterator

import numpy as np
import streamlit as st

from workbench.core.case import Case
from workbench.core.errors import InputError
from workbench.core.parameter import Parameter
from workbench.plots.maps.places import atlas
from workbench.ui.app import state
from workbench.ui.app.address import Link, follow_link, set_from_link, write_address
from workbench.ui.app.components.controls import (
    SolveControls,
    budget_link,
    draw_versus,
    picked_versus,
    versus_control,
    versus_link,
)
from workbench.ui.app.components.display import show_warnings
from workbench.ui.app.components.widgets import catch_up
from workbench.ui.app.pages.solve.details import details
from workbench.ui.app.pages.solve.live import RESTARTED, live, page_state
from workbench.ui.app.tabs import heartbeat, keep
from workbench.ui.live.controls import SEED_COUNT, case_edits, traded, weight_slider
from workbench.ui.live.experiments import Experiment, Runs

FIRST_PLAN_SECONDS = 0.2
# The search and its clock pause while the whole page is drawn. That takes longer with a plan for many places.
PLACES, DRAWING_SECONDS = (200, 2000), (0.3, 1.0)
POINT = Parameter("point", default=0.0, low=-1e300, high=1e300, help="An objective of the clicked point of a front.")


def render() -> None:
    if notice := st.session_state.pop("notice", ""):
        st.toast(notice, icon=":material/swap_horiz:", duration="long")
    case = state.case_picker()
    follow_link(lambda link: _follow(case, link))
    with st.sidebar, st.container():
        controls = SolveControls(draw_versus(case))
    st.fragment(_controls_and_run)(controls, versus_link(case))


def _follow(case: Case, link: Link) -> Iterator[str]:
    """The link's point waits in the session until its run has started."""
    yield from set_from_link(pickers := versus_control(case), link)
    controls = SolveControls(traded(case, picked_versus(case))[0])
    own = {POINT.name, *(picker.name for picker in pickers.values())}
    yield from controls.follow({name: texts for name, texts in link.items() if name not in own})
    try:
        point = tuple(map(POINT.check, link.get(POINT.name, ())))
        st.session_state[POINT.name] = point if len(point) == 2 else None
    except InputError as error:
        yield str(error)


def _controls_and_run(controls: SolveControls, versus: dict[str, str]) -> None:
    """A slider reruns only this."""
    catch_up()
    case = controls.case
    if "runs" in st.session_state:
        st.session_state["runs"].current.job.step_aside(DRAWING_SECONDS[0])
    with st.sidebar:
        with st.container():
            on_case = controls.draw_on_case()
        experiment = _experiment(controls, case_edits(case, on_case))
    runs, weight = _runs(experiment), weight_slider(case)
    runs.weigh(on_case[weight.name] if weight else None)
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
        st.fragment(details)(runs)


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
