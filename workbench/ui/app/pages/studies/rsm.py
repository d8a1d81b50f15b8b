"""The page that tunes an algorithm by fitting a response surface."""

from workbench.core.parameter import Parameter
from workbench.studies.study import Setup
from workbench.studies.tuning.factors import usual_levels
from workbench.studies.tuning.rsm import DESIGNS, ResponseSurface, rsm
from workbench.ui.app import state
from workbench.ui.app.components.widgets import segments
from workbench.ui.app.pages.studies.inputs import factor_boxes, tuning_heading
from workbench.ui.app.pages.studies.running import run_page

ABOUT = "A quadratic is fitted over the ranges, and its best point is tried against the defaults."


def render() -> None:
    case = state.case_picker()
    tuning_heading(ResponseSurface.kind, ABOUT)
    algorithm, ranges = factor_boxes(ResponseSurface.kind, case, 3, _usual_range, "The low and the high value.")
    layout = segments("Design", DESIGNS, "rsm-layout", help="Box-Behnken leaves out the corners, and needs 3 factors.")

    def design(setup: Setup, replicates: int) -> ResponseSurface:
        return rsm.design(setup, case, algorithm, ranges, design=layout, replicates=replicates)

    run_page(ResponseSurface.kind, design, replicates=3, budget="evaluations")


def _usual_range(parameter: Parameter) -> tuple[float, float]:
    levels = usual_levels(parameter)
    return levels[0], levels[-1]
