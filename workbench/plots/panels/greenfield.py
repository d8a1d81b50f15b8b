"""What each further site gains, and what the centre-of-gravity method loses."""

from functools import lru_cache

import pandas as pd

from workbench.core import limits
from workbench.core.case import Case
from workbench.core.display import with_unit
from workbench.core.distances import units
from workbench.core.result import Result
from workbench.core.run.solving import solve
from workbench.models.greenfield.centre_of_gravity import CENTRE_OF_GRAVITY
from workbench.models.greenfield.model import has_standing
from workbench.plots.charts import Block
from workbench.plots.panels import Panel
from workbench.plots.scenarios import sites_chart
from workbench.plots.style import label, number
from workbench.studies.planning.summary import usual_reach

SECONDS = 1  # the most for each further solve
COUNTS = 8  # points on the chart


def number_of_sites(result: Result) -> list[Block]:
    """Without `coverage_distance`, the share is of the demand within a round distance near this plan's mean."""
    case, own = result.case, int(result.case.settings["new_sites"])
    reach = usual_reach(result)
    rows = _by_count(case, reach)
    within = f"{number(reach)} {units(case).get('distance_unit', '')}".strip()
    text = (
        f"Each point is a short run of hybrid. The share is that of the demand within {within} "
        f"of its site; the setting coverage_distance changes that. The case asks for {own:,}."
    )
    table = rows.rename(columns={"objective": "total_cost"}).rename(columns=lambda name: with_unit(name, units(case)))
    return [text, sites_chart(case, rows, "new_sites", []), table]


@lru_cache(maxsize=2)
def _by_count(case: Case, reach: float) -> pd.DataFrame:
    own = int(case.settings["new_sites"])
    step = max(1, own // 5)
    counts = {own, *range(step, step * COUNTS + 1, step)} | ({0} if has_standing(case) else set())
    rows = []
    for count in sorted(count for count in counts if count <= limits.SITES):
        run = solve(case.edit(new_sites=count, coverage_distance=reach), evaluations=500, time_limit=SECONDS)
        rows.append({"new_sites": count, "objective": run.objective, **run.figures})
    return pd.DataFrame(rows)


def baseline(result: Result) -> list[Block]:
    if result.algorithm == CENTRE_OF_GRAVITY.id:
        return ["This is the centre-of-gravity plan. Run hybrid to see what it loses."]
    other = _centre_of_gravity(result.case)
    figures = [{"total_cost": run.objective, **run.figures} for run in (other, result)]
    table = pd.DataFrame(figures, ["centre_of_gravity", "this_plan"]).T
    table = table.rename(index=lambda name: label(with_unit(name, units(result.case))))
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
    return solve(case, CENTRE_OF_GRAVITY, evaluations=500, time_limit=2 * SECONDS)


PANELS = (Panel("Number of sites", number_of_sites, live=False), Panel("Centre of gravity", baseline, live=False))
