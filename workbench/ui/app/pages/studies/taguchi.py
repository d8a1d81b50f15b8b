"""The page that tunes an algorithm by Taguchi's method."""

from workbench.studies.study import Setup
from workbench.studies.tuning.factors import usual_levels
from workbench.studies.tuning.taguchi import Taguchi, taguchi
from workbench.ui.app import state
from workbench.ui.app.pages.studies.inputs import factor_boxes, tuning_heading
from workbench.ui.app.pages.studies.running import run_page

ABOUT = "The levels are tried in the smallest orthogonal array that fits, and the best ones against the defaults."


def render() -> None:
    case = state.case_picker()
    tuning_heading(Taguchi.kind, ABOUT)
    algorithm, factors = factor_boxes(Taguchi.kind, case, 4, usual_levels, "Two or more levels.")

    def design(setup: Setup, replicates: int) -> Taguchi:
        return taguchi.design(setup, case, algorithm, factors, replicates=replicates)

    run_page(Taguchi.kind, design, replicates=5, budget="evaluations")
