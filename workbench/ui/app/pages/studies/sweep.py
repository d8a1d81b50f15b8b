"""The page that tries every level of one or two parameters."""

from functools import partial

from workbench.studies.study import Setup
from workbench.studies.tuning.factors import usual_levels
from workbench.studies.tuning.sweep import Sweep, sweep
from workbench.ui.app import state
from workbench.ui.app.pages.studies.inputs import factor_boxes, tuning_heading
from workbench.ui.app.pages.studies.running import run_page


def render() -> None:
    case = state.case_picker()
    tuning_heading(Sweep.kind, "One factor gives a curve, and two give a heat map.")
    algorithm, factors = factor_boxes(
        Sweep.kind, case, 1, partial(usual_levels, count=7), "Two or more levels.", most=2
    )

    def design(setup: Setup, replicates: int) -> Sweep:
        return sweep.design(setup, case, algorithm, factors, replicates=replicates)

    run_page(Sweep.kind, design, replicates=5, budget="evaluations")
