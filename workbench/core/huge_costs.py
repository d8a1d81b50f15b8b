"""Huge costs, beside which a solver cannot tell the ordinary ones apart.

People write 99999999 or 1e12 for "no road", and a high `unmet_cost` for "only if there is no other way".

1. A lane with a huge cost is no lane, just like one that is left out (`without_forbidden`), if the case allows that.
2. A solver sees the huge costs that remain `shrunk`. Once a plan is known, it sees only what is `affordable` beside it.
3. Where costs still lie further apart than a solver resolves, its answer is not taken as exact.

Plans are always costed in the user's own numbers.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from workbench.core.arrays import Flags, Floats

if TYPE_CHECKING:  # an exact solver's process imports this module, and must not wait for pandas
    import pandas as pd

    from workbench.core.tables import Schema, Value

LEAST = 999_999  # no smaller number is taken as huge
PER_SITE = "(fixed|opening|closing)_cost"
LEAP = 1000  # from the largest ordinary number to the least huge one
# The widest ratios that solvers resolve:
WIDEST = 1e9  # of a price to the usual one, in a min-cost flow, which counts in whole numbers
WIDEST_PROVED = 1e6  # of a cost to the bound, in a mixed-integer program


def least_huge(values: Floats, floor: float = 0.0) -> float:
    """The value from which on these stand far above the rest, and above `floor`. Infinite if none does."""
    if not values.size or values.max() < LEAST:
        return np.inf
    levels = np.unique(values[np.isfinite(values)])
    huge = levels[1:][(levels[1:] >= LEAP * levels[:-1]) & (levels[1:] >= LEAST) & (levels[1:] > floor)]
    return float(huge.min(initial=np.inf))


def shrunk(costs: Floats, ordinary: float, leap: float) -> Floats:
    """The costs, with each leap above `ordinary` cut to a factor of `leap`. None rises, and infinite ones stay.

    Costs with no such leap between them keep their ratio, so a solver weighs huge costs rightly against each other.
    Choose a `leap` at which one use of a higher cost still outweighs all uses of the lower ones.
    """
    high = (costs > ordinary) & (costs < np.inf)
    if costs.max(initial=0, where=high) <= leap * ordinary:
        return costs
    levels, level = np.unique(costs[high], return_inverse=True)
    factors = np.cumprod(np.minimum(1.0, leap * np.r_[ordinary, levels[:-1]] / levels))
    result = costs.copy()
    result[high] *= factors[level]
    return result


def affordable(cost: Floats, upper: Floats, integer: Flags, ceiling: float) -> tuple[Floats, Floats]:
    """The costs and upper bounds of variables that start at 0, for solutions that cost at most `ceiling`.

    A variable is kept to what the ceiling pays for, and its cost is cut. Neither can raise the optimum.
    """
    dear = cost > ceiling * (1 + 1e-6)
    most = np.where(integer, 0.0, ceiling * (1 + 1e-6) / np.where(dear, cost, 1.0))
    upper = np.where(dear, np.minimum(upper, np.where(most < 1e-7, 0.0, most)), upper)
    return np.where(dear, np.minimum(cost, LEAP * ceiling) * (upper > 0), cost), upper


def without_forbidden(
    schema: Schema, frames: Mapping[str, pd.DataFrame], settings: Mapping[str, Value]
) -> dict[str, pd.DataFrame]:
    """The tables of lanes that hold huge costs, without those rows. So too the distances, where they price lanes.

    A cost is huge only if the smallest demand, sent that way, would cost more than any way round it.
    """
    rates = [float(rate) for table in schema.tables if (rate := settings.get(f"{table.name}_rate")) is not None]
    prices = {"unit_cost": 1.0, "distance": min(rates, default=0.0)}
    columns = {
        table: name
        for table in schema.tables
        if table.holds_pairs and prices.get(name := table.columns[2].name) and name in frames.get(table.name, ())
    }
    lanes = [(frames[table.name][name].to_numpy(), prices[name]) for table, name in columns.items()]
    if not any((values >= LEAST).any() for values, _ in lanes):
        return {}
    detour = _dearest_detour(schema, frames, lanes)
    kept = {}
    for table, name in columns.items():
        frame = frames[table.name]
        huge = frame[name] >= least_huge(frame[name].to_numpy(), detour / prices[name])
        if "product" in frame:  # without its row, a product would take the pair's general one
            huge &= frame["product"].isna()
        if name == "distance":  # without its row, a pair would take the distance of the way back
            ends = list(table.key)
            huge &= ~frame.set_index(ends).index.isin(frame[~huge].set_index(ends[::-1]).index)
        if huge.any():
            kept[table.name] = frame[~huge].reset_index(drop=True)
    return kept


def _dearest_detour(schema: Schema, frames: Mapping[str, pd.DataFrame], lanes: Sequence[tuple[Floats, float]]) -> float:
    """The most that a way round a lane costs, per unit of the smallest demand.

    It opens every site, pays the sites' highest prices, and takes the dearest lane that stays in each table.
    `lanes` has each table's values, and the cost of a value of 1.
    """
    fixed = sum(frame.filter(regex=f"^{PER_SITE}").sum().sum() for frame in frames.values())
    amounts = [frame[name] for frame in frames.values() for name in ("demand", "quantity") if name in frame]
    at_sites = float(fixed / min((cells[cells > 0].min() for cells in amounts if cells.any()), default=1.0))
    for table in (table for table in schema.tables if table.holds_sites and table.name in frames):
        at_sites += frames[table.name].filter(regex=f"^(?!{PER_SITE}).*_cost$").max().sum()
    before, detour = -1.0, at_sites
    while detour > before:  # a lane that stays makes the detour dearer, so more lanes may have to stay
        dearest = (
            price * values.max(initial=0, where=values < least_huge(values, detour / price)) for values, price in lanes
        )
        before, detour = detour, at_sites + sum(dearest)
    return detour
