"""The two policies on one case: the best plan of each, and the best profit at each price."""

import numpy as np
import pandas as pd

from workbench.core.case import Case
from workbench.core.result import Result
from workbench.core.run.solving import solve
from workbench.models.supplier_selection.hybrid import begin, climb, new_climber
from workbench.models.supplier_selection.market import PROFIT, market_of

PRICES = 60


def both_policies(result: Result) -> dict[str, Result]:
    """`hybrid`'s plan under each policy, starting from the result's. Equal effort keeps the comparison fair."""
    effort = _effort(result.case, 20_000)
    traditional = solve(result.case.edit(policy="traditional"), evaluations=effort, start=result.plan)
    starts = (result.plan, traditional.plan)
    vmi = [solve(result.case.edit(policy="vmi"), evaluations=effort // 2, start=plan) for plan in starts]
    return {"traditional": traditional, "vmi": max(vmi, key=lambda run: run.objective)}


def profit_by_price(result: Result) -> pd.DataFrame:
    """The best objective found at each of a range of fixed prices, and at the result's own price."""
    market = market_of(result.case)
    points = [(result.plan["price"], result.objective)]
    if not market.idle:
        climber, wanted = new_climber(market, np.random.default_rng(0)), np.zeros(len(market.unit))
        for price in np.linspace(market.lowest, market.highest, PRICES, endpoint=False).tolist():
            fixed = market._replace(lowest=price, highest=price)
            begin(fixed, climber, price, wanted)
            climb(fixed, climber, _effort(result.case, 500))
            points.append((price, climber.current.terms[PROFIT]))
        points.append((market.highest, 0.0))
    return pd.DataFrame(points, columns=["price", "profit"]).groupby("price", as_index=False).max()


def _effort(case: Case, evaluations: int) -> int:
    """Fewer evaluations on a large case, where each takes longer."""
    return max(10, min(evaluations, 200 * evaluations // sum(map(len, case.frames.values()))))
