"""Monte Carlo simulation of a plan's continuous-review (Q, r) policies.

1. For each warehouse, draw random demand and follow its stock through many order cycles.
2. Count the cycles without a stock-out. Their share is the achieved service level.
3. Find a confidence interval for it by the method of batch means.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from workbench.core.algorithm import SEED
from workbench.core.arrays import Flags, Floats
from workbench.core.kernels.compiling import kernel
from workbench.core.plan import Record
from workbench.core.result import Result

CYCLES = 4000
MOST_OVERLAP = 10
BATCHES = 20
STUDENT_T = 2.093  # for a 95% interval from 20 batches
COLUMNS = ("warehouse", "promised", "achieved", "margin", "achieved_lumpy", "margin_lumpy", "cycles")


class Policy(NamedTuple):
    demand: float
    std_dev: float
    lead_time: float
    order_quantity: float
    reorder_point: float


def simulate(result: Result, seed: int = 1) -> pd.DataFrame:
    """A row for each warehouse that places orders of some size. A margin is half of a 95% confidence interval.

    `achieved` is under the model's own demand: normal and continuous, so an order goes out at the reorder point itself.
    `achieved_lumpy` is under gamma demand of the same mean and variance, whose jumps undershoot the reorder point.
    """
    case, rows = result.case, []
    for site, row in enumerate(result.plan.records["warehouses"]):
        if policy := _policy(result, row):
            rng = np.random.default_rng([int(SEED.check(seed)), site])
            # Cycles that overlap share their demand, so more of them are needed for the same precision.
            overlap = math.ceil(policy.demand * policy.lead_time / policy.order_quantity)
            served = np.empty(CYCLES * min(max(overlap, 1), MOST_OVERLAP), bool)
            figures = []
            for lumpy in (False, True):
                _run(policy, lumpy and policy.std_dev > 0, rng, served, np.empty(len(served)))
                batches = served.reshape(BATCHES, -1).mean(axis=1)
                figures += [batches.mean(), STUDENT_T * batches.std(ddof=1) / math.sqrt(BATCHES)]
            rows.append((row["id"], case.settings["service_level"], *figures, len(served)))
    return pd.DataFrame(rows, columns=COLUMNS)


def _policy(result: Result, row: Record) -> Policy | None:
    if not row["order_quantity"]:
        return None
    lead_time = result.case.numbers("warehouses", "lead_time")[result.case.ids("warehouses").index(row["id"])]
    return Policy(*map(float, (row["demand"], row["std_dev"], lead_time, row["order_quantity"], row["reorder_point"])))


@kernel
def _run(policy: Policy, lumpy: bool, rng: np.random.Generator, served: Flags, due: Floats) -> None:
    """Follow the stock until an order has arrived for each entry of `served`. Unmet demand is backordered.

    Time moves in steps that shrink as the reorder point nears, which is what makes the review continuous.
    """
    mean, deviation, lead_time, quantity, reorder_point = policy
    horizon = min(lead_time, quantity / mean) if lead_time > 0 else quantity / mean
    shortest = horizon * (1e-2 if lumpy else 1e-5)
    stock, above = reorder_point + quantity, quantity  # on hand; on hand and on order, above the reorder point
    now, placed, arrived = 0.0, 0, 0
    while arrived < len(served):
        # The time in which demand three deviations above its mean would reach the reorder point.
        step = (2 * above / (3 * deviation + np.sqrt(9 * deviation**2 + 4 * mean * above))) ** 2
        step = max(step, shortest) if deviation > 0 else step
        arrives = placed == len(due) or (arrived < placed and due[arrived] <= now + step)
        step = max(0.0, due[arrived] - now) if arrives else step
        if lumpy:
            demand = rng.standard_gamma(step * (mean / deviation) ** 2) * deviation**2 / mean
        else:
            demand = mean * step + deviation * np.sqrt(step) * rng.standard_normal()
            demand = min(demand, above) if placed < len(due) else demand
        now, stock, above = now + step, stock - demand, above - demand
        if arrives:
            served[arrived] = stock >= -1e-7 * (reorder_point + quantity)
            stock, arrived = stock + quantity, arrived + 1
        if above <= 1e-9 * quantity:
            orders = np.floor(1e-9 - above / quantity) + 1
            above += orders * quantity
            for _ in range(int(min(orders, len(due) - placed))):
                due[placed], placed = now + lead_time, placed + 1
