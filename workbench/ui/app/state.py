"""What the pages of one browser tab share: the case, and the way to the solve page."""

from collections.abc import Mapping
from functools import cache

import streamlit as st

from workbench.core.case import Case
from workbench.core.parameter import resolve
from workbench.models import MODELS, WITH_FUNCTIONS, get_model
from workbench.reading.loading import load
from workbench.reading.samples import Sample, samples
from workbench.ui.app.components.controls import algorithm_key, parameter_key
from workbench.ui.app.components.widgets import choice, remembered
from workbench.ui.app.navigation import page
from workbench.ui.app.tabs import OWN_CASES, kept
from workbench.ui.live.controls import first_algorithm, tuned

OWN = "own/"  # how the id of a user's case starts


def case_picker() -> Case:
    """Boxes for the model and the case, in the sidebar."""
    with st.sidebar:
        present = {sample.model for sample in _samples().values()} | {case.model for case in own_cases().values()}
        titles = {model: get_model(model).title for model in WITH_FUNCTIONS if model in present}
        model = choice("Model", titles, "model", help=current_case().spec.summary)
        sample = current_sample()
        about = sample.about if sample else "Your own case. Change it on the Data page."
        choice("Case", _titles(model), f"case-{model}", case_id(), help=about)
    return current_case()


def current_case() -> Case:
    chosen = case_id()
    return own_cases()[chosen] if chosen in own_cases() else sample_case(chosen)


def current_sample() -> Sample | None:
    """The sample that the current case is, if it is one."""
    return _samples().get(case_id())


def use_case(case: Case) -> None:
    """Make a case the current one on every page. It joins this browser's list of cases."""
    chosen = case.name
    if chosen not in _samples() or not _same(sample_case(chosen), case):
        chosen = f"{OWN}{case.model}/{case.name}"
        own_cases()[chosen] = case
    remembered().update({"model": case.model, f"case-{case.model}": chosen})


def use_parameters(algorithm_id: str, values: Mapping[str, float]) -> None:
    """Go to the solve page with this algorithm and these values; its other parameters take their defaults."""
    case = current_case()
    algorithm = case.spec.algorithm(algorithm_id)
    st.session_state["notice"] = swap_words(case, algorithm.id)
    remembered()[algorithm_key(case)] = algorithm.id
    for name, value in resolve(algorithm.parameters, values, algorithm.id).items():
        remembered()[parameter_key(case, algorithm, name)] = value
    st.switch_page(page("solve"))


def swap_words(case: Case, algorithm_id: str) -> str:
    """What it means for the solve page to take up this algorithm. Blank if the page has it already."""
    before, trusted = remembered().get(algorithm_key(case), first_algorithm(case).id), tuned(case).id
    if before == algorithm_id:
        return ""
    caution = f" Even when tuned, it may find a worse plan than {trusted}." * (algorithm_id != trusted)
    return f"Solve runs {algorithm_id} in place of {before}.{caution}"


@cache
def sample_case(name: str) -> Case:
    """Tabs share a sample, and so the work of preparing it."""
    return load(_samples()[name].path)


@cache
def _samples() -> dict[str, Sample]:
    return {sample.name: sample for sample in samples()}


def own_cases() -> dict[str, Case]:
    """By id."""
    return kept(OWN_CASES, {})


def _titles(model: str) -> dict[str, str]:
    """A model's cases. The sample of its opening comes first, and then those on a map."""
    offered = sorted((item for item in _samples().values() if item.model == model), key=_precedence)
    own = {chosen: f"{case.name} (yours)" for chosen, case in own_cases().items() if case.model == model}
    return {sample.name: sample.title for sample in offered} | own


@cache
def _precedence(sample: Sample) -> tuple[bool, bool]:
    headers = (path.read_text(encoding="utf-8").partition("\n")[0].split(",") for path in sample.path.glob("*.csv"))
    opening = get_model(sample.model).guide.opening
    return opening is None or sample.name != opening.sample, not any("lat" in header for header in headers)


def case_id() -> str:
    """That of the current case: a sample's name, or a key of `own_cases`."""
    model = remembered().get("model", MODELS[0])
    return remembered().get(f"case-{model}") or next(iter(_titles(model)))


def _same(one: Case, other: Case) -> bool:
    alike = (one.model, one.settings, one.frames.keys()) == (other.model, other.settings, other.frames.keys())
    return alike and all(frame.equals(other.frames[name]) for name, frame in one.frames.items())
