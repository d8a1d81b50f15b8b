"""Keep what a live page has drawn. A large case is then redrawn less often, and the page stays responsive."""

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
        """The kept drawing, or a fresh one. A new `subject` is drawn at once, and a new `moment` only after a rest."""
        kept, started = self._kept.get(name), time.monotonic()
        if kept and kept.subject == subject and (kept.moment == moment or started < kept.fresh_until):
            return kept.drawing
        drawing = draw()
        ended = time.monotonic()
        self._kept[name] = _Kept(subject, moment, drawing, ended + REST * (ended - started))
        return drawing
