"""The case that the pages of one browser tab share. Its id is a sample's name, or that of a case in the store."""

from functools import cache

import streamlit as st

from workbench.core.case import Case
from workbench.models import MODELS, WITH_FUNCTIONS, get_model
from workbench.reading.loading import load
from workbench.reading.samples import Sample, as_sample, samples
from workbench.studies.store.cases import OWN, keep_case, open_case, own_cases
from workbench.ui.app.widgets import choice, remembered


def case_picker() -> Case:
    """Boxes for the model and the case, in the sidebar."""
    with st.sidebar:
        titles = {model: get_model(model).title for model in WITH_FUNCTIONS}
        model = choice("Model", titles, "model", help=current_case().spec.summary)
        sample = current_sample()
        about = sample.about if sample else "Your own case. Change it on the Data page."
        choice("Case", case_titles(model), f"case-{model}", case_id(), help=about)
    return current_case()


def case_id() -> str:
    """That of the current case. The model's first sample stands in for a case that has been deleted."""
    model = remembered().get("model", MODELS[0])
    chosen = remembered().get(f"case-{model}", "")
    if chosen in _samples():
        return chosen
    offered = case_titles(model)
    return chosen if chosen in offered else next(iter(offered))


def origin() -> str:
    """The id of the case that the current one is an edit of, or else its own. Key by it what should outlast edits."""
    chosen = case_id()
    return own_cases()[chosen].origin if chosen.startswith(OWN) else chosen


def current_case() -> Case:
    return case_by_id(case_id())


def current_sample() -> Sample | None:
    """The sample that the current case is, if it is one."""
    return _samples().get(case_id())


def current_title() -> str:
    sample = current_sample()
    return sample.title if sample else current_case().name


def case_by_id(id: str) -> Case:
    """Tabs share the object, and so the work of preparing it."""
    return _sample_case(id) if id in _samples() else open_case(id)


def use_case_id(id: str) -> None:
    """Make a case the current one on every page."""
    model = case_by_id(id).model
    remembered().update({"model": model, f"case-{model}": id})


def use_case(case: Case, origin: str = "") -> None:
    """The same for a case that has no id. Unless it is a sample, it is kept in the store."""
    use_case_id(case.name if as_sample(case) == (case.name, {}) else keep_case(case, origin))


def case_titles(model: str | None = None) -> dict[str, str]:
    """The cases of a model, or of all, by id. The sample of an opening comes first, and then those on a map."""
    offered = sorted((item for item in _samples().values() if model in (None, item.model)), key=_precedence)
    own = {id: f"{case.name} (yours)" for id, case in own_cases().items() if model in (None, case.model)}
    return {sample.name: sample.title for sample in offered} | own


@cache
def _samples() -> dict[str, Sample]:
    return {sample.name: sample for sample in samples()}


@cache
def _sample_case(name: str) -> Case:
    return load(_samples()[name].path)


@cache
def _precedence(sample: Sample) -> tuple[bool, bool]:
    headers = (path.read_text(encoding="utf-8").partition("\n")[0].split(",") for path in sample.path.glob("*.csv"))
    opening = get_model(sample.model).guide.opening
    return opening is None or sample.name != opening.sample, not any("lat" in header for header in headers)
