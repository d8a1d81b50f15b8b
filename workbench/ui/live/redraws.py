"""Keep what a live page has drawn, so that a large case costs frames rather than responsiveness."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

Drawing = TypeVar("Drawing")
REST = 3  # times as long as the drawing took


class _Kept(NamedTuple):
    subject: object
    moment: object
    drawing: Any
    fresh_until: float


class Redraws:
    def __init__(self) -> None:
        self._kept: dict[str, _Kept] = {}

    def get(self, name: str, subject: object, moment: object, draw: Callable[[], Drawing]) -> Drawing:
        """Draw at once for a new `subject`; for a new `moment` of the same one, only after a rest."""
        kept, started = self._kept.get(name), time.monotonic()
        if kept and kept.subject == subject and (kept.moment == moment or started < kept.fresh_until):
            return kept.drawing
        drawing = draw()
        ended = time.monotonic()
        self._kept[name] = _Kept(subject, moment, drawing, ended + REST * (ended - started))
        return drawing
