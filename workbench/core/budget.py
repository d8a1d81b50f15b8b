"""How long a run may go on."""

import math
from dataclasses import dataclass

from workbench.core.parameter import Parameter

TIME_LIMIT = Parameter("time_limit", default=5.0, low=0, high=math.inf, above=True, help="Seconds of search.")
EVALUATIONS = Parameter("evaluations", default=20_000, low=1, high=10**15, help="Candidate plans to cost.")
SEED = Parameter("seed", default=1, low=0, high=2**53, help="The same seed gives the same random choices.")
WORKERS = Parameter("workers", default=1, low=1, high=256, help="Processor cores to use.")


@dataclass(frozen=True)
class Budget:
    """A run ends at whichever limit comes first. With neither, the algorithm stops by its own rule."""

    time_limit: float | None = None
    evaluations: int | None = None

    def __post_init__(self) -> None:
        for limit in (TIME_LIMIT, EVALUATIONS):
            if getattr(self, limit.name) is not None:
                object.__setattr__(self, limit.name, limit.check(getattr(self, limit.name)))

    def __bool__(self) -> bool:
        return self.time_limit is not None or self.evaluations is not None


class BudgetSpent(BaseException):
    """Ends an algorithm that asks for one evaluation too many. An `except Exception` in it does not catch this."""
