"""What the centre-of-gravity method loses."""

from functools import lru_cache

import pandas as pd

from workbench.core.case import Case
from workbench.core.result import Result
from workbench.core.run.solving import solve
from workbench.models.greenfield.centre_of_gravity import CENTRE_OF_GRAVITY
from workbench.plots.panels import Block, Panel
from workbench.plots.style import label, number

SECONDS = 2  # the most for each further solve


def baseline(result: Result) -> list[Block]:
    if result.algorithm == CENTRE_OF_GRAVITY.id:
        return ["This is the centre-of-gravity plan. Run hybrid to see what it loses."]
    other = _centre_of_gravity(result.case)
    figures = [{"total_cost": run.objective, **run.figures} for run in (other, result)]
    table = pd.DataFrame(figures, ["centre_of_gravity", "this_plan"]).rename(columns=label).T
    lost = other.objective - result.objective
    verdict = "costs the same as this one"
    if abs(lost) > 1e-9 * other.objective:
        share = f" ({abs(lost) / result.objective:.1%})" if result.objective else ""
        verdict = f"costs {number(abs(lost))}{share} {'more' if lost > 0 else 'less'} than this one"
    text = (
        f"The centre-of-gravity plan {verdict}. That method puts each site at the weighted mean of its customers, "
        "which minimises squared distance. Transport is paid by distance, so far customers pull its sites too hard."
    )
    return [text, table.rename_axis("figure").reset_index()]


@lru_cache(maxsize=2)
def _centre_of_gravity(case: Case) -> Result:
    return solve(case, CENTRE_OF_GRAVITY, evaluations=1000, time_limit=SECONDS)


PANELS = (Panel("Centre of gravity", baseline, live=False),)
