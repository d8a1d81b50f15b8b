"""The genes of Sohrabi et al. (2016), which all general algorithms use, and their harmony search.

The genes are, in order:

- the price;
- for each supplier, whether it is chosen (a value of 0.5 or more);
- for each supplier, its quantity;
- the cycle: one for each supplier under VMI, and otherwise one for all;
- under VMI, each supplier's batches.

The harmony search draws HMCR once for a harmony, and has two bandwidths:

1. Fill the memory with random harmonies.
2. With probability `hmcr`, recall a harmony gene by gene, and adjust each gene with probability `par`: by `bandwidth2`
   if it lies within 0 to 1, else by `bandwidth`. Otherwise draw the whole harmony at random.
3. Repair it: rescale the chosen quantities to meet the demand. Penalise units over capacity.
4. Replace the worst harmony if the new one is better, and repeat from step 2.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from workbench.algorithms.hs import HS, harmony_search
from workbench.algorithms.parameters import BANDWIDTH, HMCR, HMS, PAR
from workbench.core.arrays import Floats
from workbench.core.kernels.compiling import lean_kernel
from workbench.core.run.encoding import Encoding
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.models.supplier_selection.market import PRICE, Market, Supply, no_supply, sales_at

PENALTY = 100.0  # for a unit over capacity, in multiples of the highest price
SHORTEST_CYCLE = 1e-3


class SupplyEncoding(Encoding[Supply]):
    def __init__(self, market: Market, good: Floats, ids: Sequence[str], prices: Floats) -> None:
        self._per_good = np.array([np.ones(len(good)), prices / good])  # its share of the demand and of the purchases
        self.market, self.good, self.supply = market, good, no_supply(market)
        usable = market.capacity > 0
        self.longest = _longest_cycle(market)
        blocks = [
            ("price", [""], market.lowest, market.highest),
            ("chosen", ids, 0.0, usable),
            ("quantity", ids, 0.0, market.capacity / good),
            ("cycle", ids if market.vmi else [""], SHORTEST_CYCLE, 1.0),
            ("batches", ids if market.vmi else [], 1.0, _most_batches(market) if market.vmi else 1.0),
        ]
        self.names = [f"{kind} {owner}".strip() for kind, owners, _, _ in blocks for owner in owners]
        self.lower = np.concatenate([np.full(len(owners), lower, float) for _, owners, lower, _ in blocks])
        self.upper = np.concatenate([np.full(len(owners), upper, float) for _, owners, _, upper in blocks])
        kinds = np.array([kind for kind, owners, _, _ in blocks for _ in owners])
        self.integer = kinds == "batches"
        self.fractions = np.isin(kinds, ("chosen", "cycle"))  # the genes within 0 to 1

    def evaluate(self, vector: Floats) -> tuple[float, bool]:
        """A vector that would lose money stands for buying nothing, which scores 0."""
        profit, excess = _evaluate(self.market, self.good, self.longest, vector, self.supply)
        self._profit, self._vector = profit, vector
        if profit <= 0:
            return 0.0, True
        return PENALTY * self.market.highest * excess - profit, excess == 0

    def figures(self) -> dict[str, float]:
        profit = max(0.0, self._profit)
        demand, purchases = self._per_good.dot(self.supply.goods).tolist() if profit else (0.0, 0.0)
        if not self.market.vmi:
            return {"demand": demand, "distributor_profit": profit}
        margin = self._vector.item(0) * demand - purchases
        return {
            "demand": demand,
            "distributor_profit": margin,
            "suppliers_profit": profit - margin,
            "joint_profit": profit,
        }

    def decode(self, vector: Floats) -> Supply:
        supply = no_supply(self.market)
        profit, _ = _evaluate(self.market, self.good, self.longest, vector.copy(), supply)
        return supply if profit > 0 else no_supply(self.market)


def _longest_cycle(market: Market) -> float:
    """A cycle gene of 1, in years: four times the suppliers' median economic cycle, or twice the retailers' own."""
    usable = market.capacity > 0
    demand, lots = market.sales(market.lowest)
    if not usable.any() or demand == 0:
        return 1.0
    economic = np.sqrt(2 * (market.delivery + market.ordering)[usable] / (market.storage * market.capacity[usable]))
    return max(4 * float(np.median(economic)), 2 * lots / demand) or 1.0


def _most_batches(market: Market) -> Floats:
    """An upper limit for the batches gene: above any batches that can be best, but at most 100."""
    with np.errstate(all="ignore"):
        ratio = np.nan_to_num(market.ordering * market.storage / (market.delivery * market.holding))
    return np.clip(np.ceil(np.sqrt(ratio)) + 1, 2, 100)


@lean_kernel
def _evaluate(market: Market, good: Floats, longest: float, vector: Floats, supply: Supply) -> tuple[float, float]:
    """Rescale the chosen quantities to the demand and fill in `supply`. Return its profit and its units over capacity.

    The rescaled quantities go back into the vector if they lie within its bounds.
    """
    count, price = len(good), vector[0]
    demand, lots = sales_at(market, price)
    offered = 0.0
    for supplier in range(count):
        supply.goods[supplier] = vector[1 + count + supplier] * good[supplier] if vector[1 + supplier] >= 0.5 else 0.0
        offered += supply.goods[supplier]
    if offered == 0 or demand == 0:
        return 0.0, 0.0
    supply.terms[PRICE] = price
    profit, stock, excess = price * demand, -lots, 0.0
    for supplier in range(count):
        goods = supply.goods[supplier] = supply.goods[supplier] * (demand / offered)
        if goods > 0:
            cycle = supply.cycles[supplier] = longest * vector[1 + 2 * count + (supplier if market.vmi else 0)]
            profit -= market.unit[supplier] * goods + market.delivery[supplier] / cycle
            stock += goods * cycle
            excess += max(0.0, goods - market.capacity[supplier] * (1 + 1e-10)) / good[supplier]
            if market.vmi:
                batches = supply.batches[supplier] = vector[1 + 3 * count + supplier]
                profit -= market.ordering[supplier] / (batches * cycle)
                profit -= market.holding[supplier] * (batches - 1) * goods * cycle / 2
    for supplier in range(count):
        if excess == 0 and supply.goods[supplier] > 0:
            vector[1 + count + supplier] = min(supply.goods[supplier], market.capacity[supplier]) / good[supplier]
    return profit - market.storage * max(0.0, stock) / 2, excess


def two_bandwidths(search: Search, hmcr: float, par: float, hms: int, bandwidth: float, bandwidth2: float) -> Steps:
    widths = np.where(search.problem.encoding().fractions, bandwidth2, bandwidth)
    yield from harmony_search(search, hmcr, par, hms, widths, once=True)


SOHRABI_HS = replace(
    HS,
    function=two_bandwidths,
    parameters=(
        replace(HMCR, help="The chance that a harmony is recalled from memory, not drawn wholly at random."),
        PAR,
        HMS,
        replace(
            BANDWIDTH, help="The longest adjustment of the price, a quantity or batches, as a fraction of its range."
        ),
        replace(
            BANDWIDTH,
            name="bandwidth2",
            label="Bandwidth 2",
            help="The longest adjustment of a gene within 0 to 1: a cycle, or whether a supplier is chosen.",
        ),
    ),
    summary="The paper's algorithm: quantities are rescaled to the demand, and excess over capacity is penalised.",
).with_defaults(hmcr=0.6, par=0.9, hms=300, bandwidth=0.02, bandwidth2=0.2)
