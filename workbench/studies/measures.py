"""Summarise the convergence curves of many runs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from workbench.core.arrays import Floats
from workbench.studies.execution.jobs import Record
from workbench.studies.statistics import quantile

AXES = ("evaluations", "seconds")
STEPS = 80


def quartile_band(records: Sequence[Record], axis: str, sign: int) -> pd.DataFrame:
    """The quartiles of the best so far. A run that has no plan yet counts as the worst."""
    column = AXES.index(axis)
    curves = [record.get("curve", np.empty((0, 3))) for record in records]
    least = 1 if axis == "evaluations" else 1e-4
    first = max(least, min((curve[0, column] for curve in curves if len(curve)), default=least))
    grid = np.geomspace(first, max(first, *(record[axis] for record in records)), STEPS)
    grid = np.unique(grid.round() if axis == "evaluations" else grid)
    scores = np.array([np.append(np.inf, sign * c[:, 2])[np.searchsorted(c[:, column], grid, "right")] for c in curves])
    lower, median, upper = (sign * quantile(scores, share) for share in (0.25, 0.5, 0.75)[::sign])
    frame = pd.DataFrame({axis: grid, "lower": lower, "median": median, "upper": upper})
    return frame.replace([np.inf, -np.inf], np.nan).dropna(subset="median")


def reached(records: Sequence[Record], target: float, sign: int, axis: str = "seconds") -> Floats:
    """The seconds or evaluations that each run took to be as good as `target`; infinite if it never was."""
    curves = (record.get("curve", np.empty((0, 3))) for record in records)
    return np.array(
        [curve[sign * curve[:, 2] <= sign * target, AXES.index(axis)].min(initial=np.inf) for curve in curves]
    )
