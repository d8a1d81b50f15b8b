"""Hold a solver's claims against the costs of real plans, which are in the user's own numbers."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from workbench.core.run.search import Search

TOLERANCE = 1e-5
DISPROVED = (
    "The solver gave a bound that a known plan beats, so its proof is set aside and the plan may not be the best. "
    "Costs of very different sizes cause this: leave a forbidden lane out, rather than giving it a huge cost."
)


class Claims:
    """The bounds that one run of a solver reports. One false bound discredits them all."""

    def __init__(self, search: Search) -> None:
        self._search, self._before = search, search.bound
        self._highest = -float("inf")

    def add(self, bound: float) -> None:
        """Call this after the solver's plans have been costed and offered."""
        search, self._highest = self._search, max(self._highest, bound)
        if self._highest > search.score + TOLERANCE * abs(search.score) + 1e-9:
            search.bound = self._before
            search.warn(DISPROVED)
        else:
            search.prove(bound)
