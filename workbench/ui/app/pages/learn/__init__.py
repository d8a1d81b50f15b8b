"""The Learn page: a short run of a real algorithm on a tiny case, to step through. It changes no other page."""

from functools import lru_cache

import streamlit as st

from workbench.core.case import Case
from workbench.core.errors import NoPlanError
from workbench.core.run.solving import check_feasible
from workbench.ui.app import state
from workbench.ui.app.address import linked_case
from workbench.ui.app.pages.learn import landscape, sorting, steps
from workbench.ui.app.widgets import choice, remembered, segments

MOST_GENES = 50
LESSONS = {"steps": steps, "landscape": landscape, "sorting": sorting}  # each has a TITLE, SAMPLES and a `render(id)`
HOMES = {sample: name for name, lesson in LESSONS.items() for sample in lesson.SAMPLES}


def render() -> None:
    """The page opens on the tab's case if that is small enough, and otherwise on a small sample of its model."""
    known = state.case_titles()
    asked = linked_case() or state.case_id()
    start = _suitable(asked)
    if linked_case() or remembered().get("learn-follows") != state.case_id():
        lesson = HOMES.get(start, "steps")
        remembered().update({"learn-follows": state.case_id(), "learn-lesson": lesson, f"learn-{lesson}-case": start})
    with st.sidebar:
        titles = {name: item.TITLE for name, item in LESSONS.items()}
        lesson = segments("Lesson", titles, "learn-lesson", width="stretch")
        key, offered = f"learn-{lesson}-case", [*LESSONS[lesson].SAMPLES]
        if lesson == "steps":
            offered += [id for id in (start, remembered().get(key)) if id in known and id not in HOMES]
        about = f"The case of the other pages is in the first lesson too, if it has at most {MOST_GENES} genes."
        chosen = choice("Case", {id: known[id] for id in offered}, key, help=about)
    LESSONS[lesson].render(chosen)


def _suitable(id: str) -> str:
    case = state.case_by_id(id)
    if id in HOMES or _is_small(case):
        return id
    return next((other for other in steps.SAMPLES if other in state.case_titles(case.model)), steps.SAMPLES[0])


@lru_cache(maxsize=8)
def _is_small(case: Case) -> bool:
    try:
        check_feasible(case)
    except NoPlanError:
        return False
    return len(case.problem.encoding().names) <= MOST_GENES
