"""The page that compares algorithms."""

import streamlit as st

from workbench.core.case import Case
from workbench.io.samples import samples
from workbench.studies.compare import Comparison, compare
from workbench.studies.study import Setup
from workbench.ui.app import state
from workbench.ui.app.pages.studies.inputs import heading, number_box, several, text_box
from workbench.ui.app.pages.studies.running import run_page

VARIANTS = "Algorithms with parameters of their own, with commas between them: hs:hmcr=0.8:par=0.1, hs:hms=5"


def render() -> None:
    case = state.case_picker()
    heading(
        "Compare", "Every algorithm gets the same seeds and the same budget. Rank tests say which differences hold."
    )
    left, right = st.columns([3, 2])
    with left:
        ids = [algorithm.id for algorithm in case.spec.algorithms]
        algorithms = several("Algorithms", ids, f"compare-{case.model}", [ids[0], "hs", "ga"])
        others = _other_cases(case)
    with right:
        variants = text_box("Parameter sets", f"compare-{case.model}-variants", "", VARIANTS)
        about = "Time to target is the time that a run takes to come this near the best plan known or found."
        target = number_box("Target gap (%)", "compare-target", 1.0, 0.0, 1000.0, about)
    entrants = [*algorithms, *filter(str.strip, variants.split(","))]

    def design(setup: Setup, replicates: int) -> Comparison:
        return compare.design(setup, [case, *others], entrants, replicates=replicates, target=target / 100)

    run_page("compare", design, replicates=10, budget="time_limit", own_budget=False)


def _other_cases(case: Case) -> list[Case]:
    own = {
        f"{other.name} (yours)": other
        for other in st.session_state.get("own_cases", {}).values()
        if other.model == case.model
    }
    names = [sample.name for sample in samples() if sample.model == case.model and sample != state.current_sample()]
    names += [name for name, other in own.items() if other is not case]
    chosen = several("Further cases", names, f"compare-{case.model}-cases", [], placeholder="None")
    return [own.get(name) or state.sample_case(name) for name in chosen]
