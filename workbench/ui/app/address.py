"""The address bar holds the experiment, so that a link opens the same one."""

from collections.abc import Iterator, Mapping

import streamlit as st

from workbench.core.algorithm import EVALUATIONS, SEED, TIME_LIMIT, Budget
from workbench.core.case import Case
from workbench.core.errors import InputError, suggest
from workbench.reading.samples import samples
from workbench.studies.planning.question import count_setting
from workbench.ui.app import state
from workbench.ui.app.components import controls, planning
from workbench.ui.app.components.display import markdown_safe
from workbench.ui.app.components.widgets import remembered
from workbench.ui.app.tabs import is_history_navigation, keep
from workbench.ui.live.controls import BUDGET, SEED_COUNT, first_parameters, tuned

LINKED_CASE = "malaysia-routes"  # that of a link which names an algorithm and no case
NOT_HELD = (
    "The link names a case that was uploaded in another browser, or before the app last started. "
    "Upload it on the Data page, or take it from History."
)


def read_address(page: str) -> None:
    """Set the controls from the address when a tab opens, on a link to another page, and on Back and Forward.

    At other times the address may lag behind the sliders, as when one is moved twice in quick succession. So it is
    not read again on a reload.
    """
    given = st.query_params.to_dict()
    opening = st.session_state.get("opened") != page and st.session_state.get("address") != _listed()
    st.session_state["opened"] = page
    keep("address", _listed())
    is_link = given if page == "plan" else given.keys() & {"case", "algorithm"}
    if not (is_link and (opening or is_history_navigation())):
        return
    if given.get("case", "").startswith(state.OWN) and given["case"] not in state.own_cases():
        st.toast(NOT_HELD, icon=":material/link_off:", duration="long")
        return
    for mistake in _apply_plan(given) if page == "plan" else _apply(given):
        message = markdown_safe(f"Part of the link was left out. {mistake}")
        st.toast(message, icon=":material/link_off:", duration="long")


def write_address(
    algorithm: str,
    values: Mapping[str, float | str],
    seed: int,
    budget: Budget | None = None,
    sample: str | None = None,
    seeds: int = 1,
) -> None:
    """`values` holds the parameters and the case controls. Of a user's own case, the address has only the id.

    `sample` names the one on show, if that is not the current case.
    """
    numbers = {**values, "seed": seed, **{name: limit for name, limit in vars(budget or Budget()).items() if limit}}
    address = {"case": sample or state.case_id(), "algorithm": algorithm}
    address |= {name: str(value).removesuffix(".0") for name, value in numbers.items()}
    if seeds > 1:
        address[SEED_COUNT.name] = str(seeds)
    if budget is not None and not budget:
        address["budget"] = "default"
    _write(address)


def write_plan_address(case: Case) -> None:
    _write({"case": state.case_id(), **planning.address(case)})


def _write(address: Mapping[str, str | list[str]]) -> None:
    wanted = {name: value if isinstance(value, list) else [value] for name, value in address.items()}
    if _listed() != wanted:
        st.query_params.from_dict(address)
        keep("address", wanted)


def _listed() -> dict[str, list[str]]:
    return {name: st.query_params.get_all(name) for name in st.query_params}


def _open_case(given: Mapping[str, str]) -> Iterator[str]:
    names = [sample.name for sample in samples()]
    if given.get("case") in names:
        state.use_case(state.sample_case(given["case"]))
    elif given.get("case") in state.own_cases():
        state.use_case(state.own_cases()[given["case"]])
    elif "case" in given:
        yield f"There is no sample '{given['case']}'. {suggest(given['case'], names)}"


def _apply_plan(given: Mapping[str, str]) -> Iterator[str]:
    yield from _open_case(given)
    if count_setting((case := state.current_case()).spec):
        yield from planning.apply_address(case, {key: st.query_params.get_all(key) for key in given if key != "case"})


def _apply(given: Mapping[str, str]) -> Iterator[str]:
    """Set the controls, and yield each mistake in the address. It can open a case in the list, but never a file.

    What a link leaves out takes its usual default, not that of the model's opening.
    """
    if "case" not in given or "model" not in remembered():
        state.use_case(state.sample_case(LINKED_CASE))
    yield from _open_case(given)
    case = state.current_case()
    try:
        algorithm = case.spec.algorithm(given.get("algorithm", tuned(case).id))
    except InputError as error:
        yield str(error)
        algorithm = tuned(case)
    controls.reset_sliders(case, algorithm)
    remembered()[controls.algorithm_key(case)] = algorithm.id
    for item in algorithm.parameters:
        if item.name in first_parameters(case, algorithm):
            remembered()[controls.parameter_key(case, algorithm, item.name)] = item.default
    kind_key, count_key = (controls.budget_key(case, item.name) for item in (BUDGET, EVALUATIONS))
    remembered()[kind_key] = BUDGET.default
    for key in ("seed", count_key, controls.seconds_key(algorithm)):
        remembered().pop(key, None)
    sliders = controls.keyed_controls(case, algorithm)
    sliders |= {"seed": SEED, count_key: EVALUATIONS, controls.seconds_key(algorithm): TIME_LIMIT}
    for key, parameter in sliders.items():
        if parameter.name in given:
            try:
                remembered()[key] = parameter.check(given[parameter.name])
            except InputError as error:
                yield str(error)
    for kind in BUDGET.titles:
        if kind in given or given.get("budget") == kind:
            remembered()[kind_key] = kind
    try:
        remembered()[SEED_COUNT.name] = SEED_COUNT.check(given.get(SEED_COUNT.name, "1")) != "1"
    except InputError as error:
        yield str(error)
    known = ["case", "algorithm", BUDGET.name, SEED_COUNT.name, *(parameter.name for parameter in sliders.values())]
    yield from (f"There is no slider '{name}'. {suggest(name, known)}" for name in given if name not in known)
