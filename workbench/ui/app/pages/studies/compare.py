"""The page that compares algorithms."""

import streamlit as st

from workbench.studies.compare import Comparison, compare
from workbench.studies.study import Setup
from workbench.ui.app import state
from workbench.ui.app.pages.studies.inputs import heading, number_box, other_cases, several, text_box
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
        others = other_cases("Further cases", case, "compare")
    with right:
        variants = text_box("Parameter sets", f"compare-{case.model}-variants", "", VARIANTS)
        about = "Time to target is the time that a run takes to come this near the best plan known or found."
        target = number_box("Target gap (%)", "compare-target", 1.0, 0.0, 1000.0, about)
    entrants = [*algorithms, *filter(str.strip, variants.split(","))]

    def design(setup: Setup, replicates: int) -> Comparison:
        return compare.design(setup, [case, *others], entrants, replicates=replicates, target=target / 100)

    run_page("compare", design, replicates=10, budget="time_limit", own_budget=False)
