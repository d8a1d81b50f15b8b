"""The re-check: the model's formulas in NumPy."""

from typing import Any

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.case import Case
from workbench.core.distances import lane_costs
from workbench.core.errors import require
from workbench.models.sites.rules import SiteRules


class Chain:
    """A case's numbers, with the paper's symbols beside them. A forbidden lane has an infinite cost."""

    def __init__(self, case: Case, rules: SiteRules) -> None:
        self.material_cost = case.numbers("suppliers", "unit_cost")  # R
        self.supplier_time = case.numbers("suppliers", "unit_time")  # L
        self.supplier_closed = case.forced("suppliers", "closed")
        self.fixed_cost = case.numbers("factories", "fixed_cost")
        self.capacity = case.numbers("factories", "capacity")  # S
        self.unit_cost = case.numbers("factories", "unit_cost")  # V
        self.overtime_cost = case.numbers("factories", "overtime_cost")  # a
        self.factory_time = case.numbers("factories", "unit_time")  # T
        self.demand = case.numbers("customers", "demand")
        self.inbound = lane_costs(case, "inbound")  # supplier by factory
        self.outbound = lane_costs(case, "outbound")  # factory by customer
        self.rules = rules


def loads(chain: Chain, factory_of: Ints, supplier_of: Ints) -> tuple[Floats, Floats]:
    """Q and U: the output of each factory and of each supplier. An idle factory has the supplier -1."""
    output = np.bincount(factory_of, chain.demand, len(supplier_of))
    fed = supplier_of >= 0
    return output.astype(float), np.bincount(supplier_of[fed], output[fed], len(chain.supplier_time)).astype(float)


def flow_time(unit_time: Any, quantity: Any) -> Any:
    """The sum of the times at which units are finished, when they are made one after another."""
    return unit_time * quantity * (quantity + 1) / 2


def cost_and_time(chain: Chain, factory_of: Ints, supplier_of: Ints) -> tuple[dict[str, float], float]:
    """The parts of a plan's cost, and its time. Raise `PlanError` if it takes a closed site or no lane."""
    require((factory_of >= 0).all(), "a customer has no factory")
    used = np.bincount(factory_of, minlength=len(supplier_of)) > 0
    require((supplier_of[used] >= 0).all(), "a producing factory has no supplier")
    require(not chain.rules.closed[used].any(), "a closed factory produces")
    require(not chain.supplier_closed[supplier_of[used]].any(), "a closed supplier is used")
    inbound, outbound = chain.inbound[supplier_of[used], used], chain.outbound[factory_of, np.arange(len(factory_of))]
    require(np.isfinite(inbound).all() and np.isfinite(outbound).all(), "it uses a forbidden lane")
    is_open = chain.rules.with_idle(used, chain.fixed_cost)
    output, material = loads(chain, factory_of, supplier_of)
    parts = {
        "fixed": chain.fixed_cost[is_open].sum(),
        "production": chain.unit_cost @ output,
        "overtime": chain.overtime_cost @ np.maximum(0, output - chain.capacity),
        "raw_material": chain.material_cost @ material,
        "inbound_transport": inbound @ output[used],
        "outbound_transport": outbound @ chain.demand,
    }
    time = flow_time(chain.factory_time, output).sum() + flow_time(chain.supplier_time, material).sum()
    return {name: float(part) for name, part in parts.items()}, float(time)


def deviation_weights(ideal: tuple[float, float], weight: float) -> Floats:
    """The weights of cost and of time, each divided by its ideal, or by 1 if that ideal is 0."""
    return np.array([weight / (ideal[0] or 1.0), (1 - weight) / (ideal[1] or 1.0)])


def lp_metric(points: Any, ideal: tuple[float, float], weight: float) -> Any:
    """The weighted distance from the ideal of a cost and a time, or of each row of them."""
    deviations = np.maximum(0, np.subtract(points, ideal)) * deviation_weights(ideal, weight)
    return np.hypot(deviations[..., 0], deviations[..., 1])
