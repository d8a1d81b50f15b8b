"""What a run needs from an archive of non-dominated solutions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from workbench.core.arrays import Floats


@dataclass(frozen=True)
class FrontView:
    """An archive at one moment: a row of objectives per solution, in rising order of the first."""

    points: Floats
    solutions: Sequence[Any]
    hypervolume: float


class Front(Protocol):
    def view(self) -> FrontView:
        """A copy that later changes leave alone."""

    def absorb(self, other: FrontView) -> None:
        """Take in another archive's solutions."""
