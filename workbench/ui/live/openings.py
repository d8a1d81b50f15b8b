"""Where the controls start: on a model's opening if the case is its sample, and otherwise on the tuned search."""

from collections.abc import Mapping
from functools import lru_cache

from workbench.core.algorithm import Algorithm
from workbench.core.budget import Budget
from workbench.core.case import Case
from workbench.core.parameter import Opening
from workbench.reading.best_known import as_sample


def tuned(case: Case) -> Algorithm:
    """The model's default algorithm, which the others are seen against."""
    return case.spec.algorithms[0]


def first_algorithm(case: Case) -> Algorithm:
    opening = _opening(case)
    return case.spec.algorithm(opening.algorithm) if opening else tuned(case)


def first_parameters(case: Case, algorithm: Algorithm) -> Mapping[str, float]:
    """The sliders that do not start at the algorithm's own defaults."""
    opening = _opening(case)
    return opening.parameters if opening and algorithm.id == opening.algorithm else {}


def first_budget(case: Case, algorithm: Algorithm) -> Budget:
    """The opening's evaluations, or else none. The tuned search's evaluations are of another kind, so it gets none."""
    opening = _opening(case)
    return Budget(None, opening.evaluations) if opening and algorithm != tuned(case) else Budget()


@lru_cache(maxsize=1)  # each drawing of the controls asks several times
def _opening(case: Case) -> Opening | None:
    opening = case.spec.opening
    return opening if opening and case.name == opening.sample and as_sample(case) == (opening.sample, {}) else None
