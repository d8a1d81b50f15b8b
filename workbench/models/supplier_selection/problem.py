"""A supplier-selection case, and the conversion between its solutions and its plans."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.case import Case, Problem
from workbench.core.plan import Evaluation, Link, Network, Place, Plan, Usage, rows_of
from workbench.models.supplier_selection.evaluation import Orders, accounts, evaluate, retail_sales
from workbench.models.supplier_selection.market import MOST_BATCHES, PRICE, Supply, market_of, no_supply
from workbench.models.supplier_selection.paper import SupplyEncoding

DISTRIBUTOR = Place("distributor", "Distributor")
COLUMNS = {
    "orders": ("supplier", "quantity", "cycle", "batches", "delivery_size", "good_units", "utilisation", "profit"),
    "sales": ("retailer", "demand", "order_quantity", "cycle", "stock_cost"),
}


class SupplierSelection(Problem[Supply]):
    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self.market = market_of(case)
        self.suppliers = case.ids("suppliers")
        self.good = 1 - case.numbers("suppliers", "failure_rate")
        self.capacity = case.numbers("suppliers", "capacity")

    @property
    def least_effort(self) -> int:
        return 2 * len(self.market.unit)

    def encoding(self) -> SupplyEncoding:
        return SupplyEncoding(self.market, self.good, self.suppliers, self.case.numbers("suppliers", "price"))

    def plan(self, solution: Supply) -> Plan:
        price, rows = float(solution.terms[PRICE]), np.flatnonzero(solution.goods > 0)
        goods, cycle, capacity = solution.goods[rows], solution.cycles[rows], self.capacity[rows]
        quantity = goods / self.good[rows]
        quantity = np.where(quantity >= capacity * (1 - 1e-12), capacity, quantity)
        batches = solution.batches[rows] if self.market.vmi else self._own_batches(rows, goods, cycle)
        sales = retail_sales(self.case, price)
        profit = accounts(self.case, Orders(rows, quantity, cycle, batches), sales).profit
        used = np.where(np.isfinite(capacity), quantity / capacity, np.nan)
        retail_cycle = sales.lot / np.where(sales.demand > 0, sales.demand, np.nan)
        ids = [self.suppliers[row] for row in rows]
        cells: dict[str, tuple[Any, ...]] = {
            "orders": (ids, quantity, cycle, batches.astype(int), quantity * cycle, goods, used, profit),
            "sales": (self.case.ids("retailers"), sales.demand, sales.lot, retail_cycle, sales.stock_cost),
        }
        tables = {name: rows_of(**dict(zip(COLUMNS[name], cells[name], strict=True))) for name in COLUMNS}
        return Plan({"price": price, **tables}, COLUMNS)

    def _own_batches(self, rows: Ints, goods: Floats, cycle: Floats) -> Floats:
        """What is best for each supplier itself: the least z for which z(z + 1) reaches 2·AS / (HS·DS·T²)."""
        ordering, holding = self.market.ordering[rows], self.market.holding[rows]
        with np.errstate(all="ignore"):
            ratio = np.where(ordering > 0, 2 * ordering / (holding * goods * cycle**2), 0.0)
        return np.clip(np.ceil(np.sqrt(0.25 + ratio) - 0.5), 1, MOST_BATCHES)

    def solution(self, plan: Plan) -> Supply:
        supply, row_of = no_supply(self.market), {name: row for row, name in enumerate(self.suppliers)}
        supply.terms[PRICE] = plan.records.get("price", self.market.highest)
        for order in plan.records.get("orders", ()):
            if (row := row_of.get(order["supplier"])) is not None:
                supply.goods[row] = min(order["quantity"] * self.good[row], self.market.capacity[row])
                supply.cycles[row], supply.batches[row] = order["cycle"], order["batches"]
        return supply

    def evaluate(self, plan: Plan) -> Evaluation:
        return evaluate(self.case, plan)

    def network(self, plan: Plan) -> Network:
        capacity: Mapping[str, float] = dict(zip(self.suppliers, self.capacity.tolist(), strict=True))
        bought = {Place("suppliers", order["supplier"]): order["quantity"] for order in plan.records["orders"]}
        sold = zip(self.case.ids("retailers"), retail_sales(self.case, plan.records["price"]).demand, strict=True)
        links = [Link((place, DISTRIBUTOR), quantity) for place, quantity in bought.items()]
        links += [Link((DISTRIBUTOR, Place("retailers", name)), float(demand)) for name, demand in sold if demand > 0]
        return Network({place: Usage(quantity, capacity[place.id]) for place, quantity in bought.items()}, links)
