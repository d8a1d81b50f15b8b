"""How good runs were: the measure that a study judges them by, and their curves of convergence.

A front is judged by its hypervolume (Zitzler and Thiele 1999), or by its inverted generational distance (IGD; Coello
Coello and Reyes Sierra 2004). All runs of a case share one scale:

1. Scale each objective so that it runs from 0 to 1 over the fronts of all those runs.
2. A front's hypervolume is the share that it dominates of the box from 0 to 1.1.
3. Its IGD is the mean distance to it from the points that no run dominates.

A run's earlier fronts are measured on the same scale, and make its curve.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from workbench.core.arrays import Floats
from workbench.core.case import Model
from workbench.core.errors import InputError, suggest
from workbench.core.plan import Record
from workbench.studies.statistics import quantile

AXES = ("evaluations", "seconds")
STEPS = 80
FAR_CORNER = 1.1


class Measure(NamedTuple):
    """What runs are judged by. A value times `sign` is a score, of which lower is better."""

    name: str
    title: str
    sign: int

    @property
    def maximise(self) -> bool:
        return self.sign < 0

    @property
    def words(self) -> str:
        """The title within a sentence."""
        return self.title if self.title[:2].isupper() else self.title.lower()

    def gain(self, value: float, reference: float) -> float:
        """How much better `value` is than `reference`, as a fraction of it. NaN where that means nothing."""
        if value == reference:
            return 0.0
        finite = reference and np.isfinite([value, reference]).all()
        return self.sign * (reference - value) / abs(reference) if finite else np.nan


FRONT_MEASURES = (Measure("hypervolume", "Hypervolume", -1), Measure("igd", "IGD", 1))


def find_measure(name: str | None, spec: Model) -> Measure:
    """Without a name, it is the hypervolume in a model with a front, and otherwise the objective."""
    known = {item.name: item for item in (Measure("objective", spec.objective, spec.sign), *FRONT_MEASURES)}
    if name is None:
        return known["hypervolume" if spec.objectives else "objective"]
    if not isinstance(name, str) or name not in known:
        raise InputError(f"There is no measure '{name}'. {suggest(str(name), known)}")
    if name != "objective" and not spec.objectives:
        raise InputError(f"The measure {name} judges fronts, and this case has one objective. Leave it out.")
    return known[name]


def measured(records: Sequence[Record], name: str) -> dict[int, float | None]:
    """Each run's value by its number; None without a plan. A record that holds no front keeps its own value."""
    values = {record["run"]: record.get(name) for record in records}
    fronts: dict[object, dict[int, Floats]] = defaultdict(dict)
    for record in records:
        if name != "objective" and "front" in record:
            fronts[record.get("case")][record["run"]] = record["front"]
    for own in fronts.values():
        values |= zip(own, map(_indicator(list(own.values()), name), own.values()), strict=True)
    return values


def judged(records: Sequence[Record], name: str) -> Iterator[Record]:
    """The records of one case with their values by this measure, and with its curve in place of the objective's."""
    fronts = [record["front"] for record in records if "front" in record and name != "objective"]
    indicator = _indicator(fronts, name) if fronts else lambda _: np.nan
    for record in records:
        if name != "objective" and record["objective"] is not None:
            value = indicator(record["front"]) if "front" in record else record.get(name)
            rows = np.reshape(record.get("earlier", ()), (-1, 4))
            moments = np.unique(rows[rows[:, 0] < record["evaluations"], :2], axis=0)
            curve = [[*moment, indicator(rows[rows[:, 0] == moment[0], 2:])] for moment in moments]
            record = record | {name: value, "curve": np.array([*curve, [*map(record.get, AXES), value]], float)}
        yield record


def _indicator(fronts: Sequence[Floats], name: str) -> Callable[[Floats], float]:
    """What measures a front on the scale of these."""
    import moocore

    points = np.concatenate(fronts)
    least, span = points.min(axis=0), np.ptp(points, axis=0)
    span = np.where(span > 0, span, 1.0)
    if name == "igd":
        best = moocore.filter_dominated((points - least) / span)
        return lambda front: float(moocore.igd((front - least) / span, ref=best))
    return lambda front: float(moocore.hypervolume((front - least) / span / FAR_CORNER, ref=np.ones(len(span))))


def median_front(records: Sequence[Record]) -> Floats:
    """The corners of the region that at least half of the runs dominate (Fonseca and Fleming 1996)."""
    import moocore

    fronts, half = [record["front"] for record in records if "front" in record], (len(records) + 1) // 2
    if len(fronts) < half:
        return np.empty((0, 2))
    runs = np.repeat(np.arange(len(fronts)), list(map(len, fronts)))
    return moocore.eaf(np.concatenate(fronts), runs, percentiles=[100 * (half - 0.5) / len(fronts)])[:, :2]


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
