"""Infeasibility checks: each proves that a case has no plan, and gives the reason."""

from collections.abc import Iterator

import numpy as np

from workbench.core.arrays import Flags, padded
from workbench.core.errors import amount
from workbench.models.inventory_location.formulas import Formulas
from workbench.models.sites.infeasibility import site_infeasibilities
from workbench.models.sites.packing import packing_conflict

MOST_GROUPS = 200


def infeasibilities(given: Formulas) -> Iterator[str]:
    rules, needy = given.rules, np.isinf(given.rules.unmet_cost)
    if not needy.any():
        return
    lanes = np.isfinite(given.unit_cost.T) & ~given.closed
    near = lanes & rules.reach.T
    room = near & (given.demand[:, None] <= padded(given.capacity))
    demand, capacity = given.demand[needy].sum(), given.capacity[~given.closed].sum()
    if given.closed.all():
        yield "Every warehouse is closed."
        return
    if short := demand > padded(capacity):
        yield f"Demand is {amount(demand)}, but the warehouses can serve only {_short(demand, capacity)}."
    yield from site_infeasibilities(rules, given.demand, given.capacity, lanes.T)
    for customer in np.flatnonzero(needy & ~room.any(axis=1)):
        name = f"Customer '{given.customers[customer]}'"
        if near[customer].any():
            need, most = given.demand[customer], given.capacity[near[customer]].max()
            yield f"{name} needs {amount(need)} from one warehouse, but the largest in reach has {_short(need, most)}."
        elif not lanes[customer].any():
            yield f"{name} has no lane from a warehouse that may open."
    if not short and room[needy].any(axis=1).all():
        names = [name for name, needs in zip(given.customers, needy, strict=True) if needs]
        conflict = packing_conflict(names, given.demand[needy], given.capacity[~given.closed], "warehouses")
        yield from list(_crowded_groups(given, room, needy)) or conflict


def _crowded_groups(given: Formulas, room: Flags, needy: Flags) -> Iterator[str]:
    """For each customer's set of usable warehouses, check that it can hold all the customers confined to it."""
    packed = np.ascontiguousarray(np.packbits(room, axis=1))
    groups = np.unique(packed[needy].view(f"V{packed.shape[1]}")).view(np.uint8).reshape(-1, packed.shape[1])
    groups = np.unpackbits(groups, axis=1, count=room.shape[1]).astype(bool)
    for group in groups[np.argsort(groups.sum(axis=1), kind="stable")[:MOST_GROUPS]]:
        confined = needy & ~(packed & np.packbits(~group)).any(axis=1)
        demand, capacity = given.demand[confined].sum(), given.capacity[group].sum()
        if demand > padded(capacity):
            yield (
                f"Customers {_names(given.customers, confined)} need {amount(demand)} and can use only "
                f"{_names(given.warehouses, group)}, with a capacity of {_short(demand, capacity)}."
            )


def _short(demand: float, capacity: float) -> str:
    return f"{amount(capacity)}: a shortfall of {amount(demand - capacity)}"


def _names(ids: list[str], chosen: Flags) -> str:
    names = [f"'{ids[position]}'" for position in np.flatnonzero(chosen)]
    return ", ".join(names[:5]) + (f" and {len(names) - 5:,} more" if len(names) > 5 else "")
