"""The page that tunes an algorithm over several cases."""

import streamlit as st

from workbench.core.limits import RUNS
from workbench.studies.study import Setup
from workbench.studies.tuning.factors import usual_range
from workbench.studies.tuning.race import BUDGET_OF_RUNS, Race, tune
from workbench.studies.tuning.trials import CONFIRMATIONS
from workbench.ui.app import state
from workbench.ui.app.pages.studies.inputs import factor_boxes, number_box, other_cases, tuning_heading
from workbench.ui.app.pages.studies.running import run_page

ABOUT = "Optuna proposes settings, the poor ones are dropped early, and the best is tried against the defaults."


def render() -> None:
    case = state.case_picker()
    tuning_heading(Race.kind, ABOUT)
    further, kept_out, budget = st.columns([2, 2, 1])
    with further:
        cases = [case, *other_cases("Further cases", case, "tune", "They are tuned on too.")]
    with kept_out:
        test = other_cases("Cases kept out", case, "tune-test", "The best values are confirmed on these.")
    with budget:
        runs = number_box("Runs", "tune-runs", BUDGET_OF_RUNS.default, 2, RUNS, BUDGET_OF_RUNS.help)
    algorithm, ranges = factor_boxes(Race.kind, case, 8, usual_range, "The low and the high value, or the names.")

    def design(setup: Setup, confirmations: int) -> Race:
        return tune.design(setup, cases, algorithm, ranges, runs=runs, test=test, confirmations=confirmations)

    run_page(Race.kind, design, replicates=8, budget="evaluations", counted=CONFIRMATIONS)
