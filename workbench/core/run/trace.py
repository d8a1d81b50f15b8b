"""The convergence curve of a run, thinned as it grows."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

GROWTH = 1.03


class Point(NamedTuple):
    evaluations: int
    seconds: float
    best: float | None
    mean: float | None
    bound: float | None
    hypervolume: float | None


def extend(trace: list[Point], point: Point) -> None:
    """Add a point. It replaces the last if that lay within 3% of the one before, so a day's run keeps about 1,000."""
    if len(trace) >= 2:
        kept, last = trace[-2:]
        if last.evaluations <= kept.evaluations * GROWTH and last.seconds <= max(kept.seconds, 0.01) * GROWTH:
            trace.pop()
    trace.append(point)


def as_frame(trace: Sequence[Point]) -> pd.DataFrame:
    return pd.DataFrame(trace, columns=Point._fields).astype(float).astype({"evaluations": int})
