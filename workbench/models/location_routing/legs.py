"""Distances between all places, without the matrix: at 11,000 places that takes a gigabyte, and seconds to fill."""

from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from workbench.core.arrays import Floats
from workbench.core.case import Case
from workbench.core.distances import Geometry, axes
from workbench.models.location_routing.tables import PLACES, given_matrix

LARGE = 1000  # a case with more customers is large


@dataclass(frozen=True)
class Legs:
    """Stands in for a symmetric matrix outside kernels, and works out from coordinates the entries that are read."""

    geometry: Geometry
    points: Floats  # Cartesian
    rounding: str
    rate: float = 1.0

    def __len__(self) -> int:
        return self.points.shape[1]

    def __mul__(self, rate: float) -> "Legs":
        return replace(self, rate=self.rate * rate)

    @property
    def T(self) -> "Legs":
        return self

    def __getitem__(self, key: Any) -> Floats:
        """As in NumPy, two lists pick pairs, while slices and `np.ix_` pick a block."""
        rows, columns = key if isinstance(key, tuple) else (key, slice(None))
        start, end = self.points[:, rows], self.points[:, columns]
        if np.ndim(rows) == np.ndim(columns) == 1 or min(start.ndim, end.ndim) == 1:
            return self._rounded(self.geometry.lengths(start, end))
        return self._rounded(self.geometry.all_lengths(start.reshape(len(start), -1), end.reshape(len(end), -1)))

    def max(self) -> float:
        """No entry is larger."""
        return 2 * float(self[0].max()) + 2 * self.rate

    def _rounded(self, legs: Floats) -> Floats:
        if self.rounding == "ceil100":
            legs *= 100
            legs -= 1e-9  # a whole number must not be rounded up because of floating-point error
            np.abs(np.ceil(legs, out=legs), out=legs)
        elif self.rounding == "nearest":
            legs += 0.5
            np.floor(legs, out=legs)
        return legs if self.rate == 1 else np.multiply(legs, self.rate, out=legs)


def distance_matrix(case: Case) -> Floats:
    """From each place to each other: the customers first, and then the depots. A large case may get `Legs`."""
    if "distances" in case.frames:
        return given_matrix(case, "distance")
    pair = axes(case, *PLACES)
    assert pair is not None  # `check` has seen to it
    geometry = Geometry.of(case, pair)
    points = geometry.cartesian(np.vstack([case.frames[table][list(pair)].to_numpy(float) for table in PLACES]))
    legs = Legs(geometry, points, case.settings["rounding"])
    return cast(Floats, legs) if len(case.frames["customers"]) > LARGE else legs[:, :]
