"""Whether a run's budget was too short for its case."""

from dataclasses import replace

from workbench.core.protocols import count_places, least_effort
from workbench.core.run.progress import Progress

SMALL = 200  # places; a short run on a case with no more than these is taken to be meant
NEAR_BOUND = 0.01
LAST_PART, STILL_GAINING = 0.25, 0.01  # a share of the evaluations, and of the objective

TOO_SHORT = "The budget was too short for this case: {}. A longer run is likely to find a better plan."
SET_UP = TOO_SHORT.format("most of the time went to setting up and finding a first plan")
UNFINISHED = TOO_SHORT.format("the search did not get through all of it")
IMPROVING = TOO_SHORT.format("the plan was still improving fast at the end")


def with_budget_warning(last: Progress) -> Progress:
    """The end of a run, with a warning if its budget cut it short."""
    warning = _shortage(last)
    return replace(last, warnings=(*last.warnings, warning)) if warning else last


def _shortage(last: Progress) -> str | None:
    case, budget = last.request.case, last.request.budget
    timed_out = budget.time_limit is not None and last.seconds >= budget.time_limit
    if last.best is None or not (timed_out or last.evaluations == budget.evaluations) or count_places(case) <= SMALL:
        return None
    if last.bound is not None and case.spec.gap(last.best, last.bound) <= NEAR_BOUND:
        return None
    curve = [(point, point.best) for point in last.points if point.best is not None]
    if timed_out and curve[0][0].seconds > last.seconds / 2:
        return SET_UP
    if last.evaluations < least_effort(case):
        return UNFINISHED
    earlier = [best for point, best in curve if point.evaluations <= (1 - LAST_PART) * last.evaluations]
    return IMPROVING if not earlier or case.spec.gap(earlier[-1], last.best) > STILL_GAINING else None
