"""A supplier-selection case, the conversion between its solutions and its plans, and their re-check."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from workbench.core.arrays import Floats, Ints, fits
from workbench.core.case import Case, Problem
from workbench.core.errors import amount, require
from workbench.core.plan import Evaluation, Link, Network, Place, Plan, Usage, rows_of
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
        return recheck(self.case, plan)

    def network(self, plan: Plan) -> Network:
        capacity: Mapping[str, float] = dict(zip(self.suppliers, self.capacity.tolist(), strict=True))
        bought = {Place("suppliers", order["supplier"]): order["quantity"] for order in plan.records["orders"]}
        sold = zip(self.case.ids("retailers"), retail_sales(self.case, plan.records["price"]).demand, strict=True)
        links = [Link((place, DISTRIBUTOR), quantity) for place, quantity in bought.items()]
        links += [Link((DISTRIBUTOR, Place("retailers", name)), float(demand)) for name, demand in sold if demand > 0]
        return Network({place: Usage(quantity, capacity[place.id]) for place, quantity in bought.items()}, links)


class Orders(NamedTuple):
    """An entry for each chosen supplier."""

    rows: Ints
    quantity: Floats
    cycle: Floats
    batches: Floats


class Sales(NamedTuple):
    """An entry for each retailer."""

    demand: Floats
    lot: Floats
    stock_cost: Floats


class Accounts(NamedTuple):
    """Yearly amounts for each chosen supplier."""

    purchases: Floats
    production: Floats
    ordering: Floats
    holding: Floats
    deliveries: Floats
    storage: Floats  # the distributor's holding cost, shared out in proportion to the lots
    profit: Floats


def retail_sales(case: Case, price: float) -> Sales:
    demand = np.maximum(0, case.numbers("retailers", "sensitivity") * (case.numbers("retailers", "max_price") - price))
    ordering, holding = case.numbers("retailers", "order_cost"), case.numbers("retailers", "holding_cost")
    return Sales(demand, np.sqrt(2 * ordering * demand / holding), np.sqrt(2 * ordering * demand * holding))


def accounts(case: Case, orders: Orders, sales: Sales) -> Accounts:
    rows, quantity, cycle, batches = orders

    def given(column: str) -> Floats:
        return case.numbers("suppliers", column)[rows]

    purchases, production = given("price") * quantity, given("unit_cost") * quantity
    ordering = given("order_cost") / (batches * cycle)
    holding = given("holding_cost") * (batches - 1) * quantity * cycle / 2
    deliveries = given("delivery_cost") / cycle
    lots = (1 - given("failure_rate")) * quantity * cycle
    stock = max(0.0, lots.sum() - sales.lot.sum()) / 2
    storage = case.settings["holding_cost"] * stock * lots / (lots.sum() or 1.0)
    profit = purchases - production - ordering - holding
    if case.settings["policy"] == "vmi":
        profit -= deliveries + storage
    return Accounts(purchases, production, ordering, holding, deliveries, storage, profit)


def recheck(case: Case, plan: Plan) -> Evaluation:
    """The model's formulas, one for one, on the case's own tables."""
    price, orders = plan.records["price"], _read_orders(case, plan)
    sales = retail_sales(case, price)
    _check(case, price, orders, sales)
    yearly, vmi = accounts(case, orders, sales), case.settings["policy"] == "vmi"
    revenue = price * sales.demand.sum()
    own = {"production": yearly.production, "supplier_ordering": yearly.ordering, "supplier_holding": yearly.holding}
    stock = {"deliveries": yearly.deliveries, "distributor_holding": yearly.storage}
    costs = {**(own if vmi else {"purchases": yearly.purchases}), **stock}
    breakdown = {"revenue": revenue, **{name: 0.0 - cost.sum() for name, cost in costs.items()}}
    distributor = revenue - yearly.purchases.sum() - (0.0 if vmi else np.sum([*stock.values()]))
    figures = {
        "distributor_profit": distributor,
        "suppliers_profit": yearly.profit.sum(),
        "joint_profit": distributor + yearly.profit.sum(),
        "retailers_stock_cost": sales.stock_cost.sum(),
        "demand": sales.demand.sum(),
    }
    return Evaluation(sum(breakdown.values()), breakdown, figures, _notes(case, orders))


def _read_orders(case: Case, plan: Plan) -> Orders:
    records, row_of = plan.records["orders"], {name: row for row, name in enumerate(case.ids("suppliers"))}
    names = [order["supplier"] for order in records]
    require(set(names) <= set(row_of), "an order goes to an unknown supplier")
    require(len(set(names)) == len(names), "a supplier has two orders")
    columns = (np.array([order[column] for order in records], float) for column in Orders._fields[1:])
    return Orders(np.array([row_of[name] for name in names], int), *columns)


def _check(case: Case, price: float, orders: Orders, sales: Sales) -> None:
    rows, quantity, cycle, batches = orders
    require(not case.forced("suppliers", "closed")[rows].any(), "a closed supplier is used")
    require((quantity >= 0).all(), "a quantity is negative")
    require(fits(quantity, case.numbers("suppliers", "capacity")[rows]).all(), "a supplier is over capacity")
    require((cycle > 0).all(), "a cycle is not above 0")
    require(((batches >= 1) & (batches == np.rint(batches))).all(), "batches are not a whole number of 1 or more")
    if case.settings["policy"] == "traditional":
        require(np.allclose(cycle, cycle[:1], rtol=1e-9, atol=0), "cycles differ under the traditional policy")
    good = quantity @ (1 - case.numbers("suppliers", "failure_rate")[rows])
    rounding = 1e-14 * price * case.numbers("retailers", "sensitivity").sum()  # demand lost to rounding the price
    require(np.isclose(good, sales.demand.sum(), rtol=1e-7, atol=rounding), "good units differ from the demand")


def _notes(case: Case, orders: Orders) -> tuple[str, ...]:
    if not len(orders.rows):
        return (f"Buy nothing: {_why_nothing(case)}",)
    if (orders.batches >= MOST_BATCHES).any():
        return (
            f"Batches stop at the limit of {amount(MOST_BATCHES)}: when a supplier's holding_cost or delivery_cost "
            "is next to nothing, more batches are always better. Give realistic costs for a realistic schedule.",
        )
    return ()


def _why_nothing(case: Case) -> str:
    usable = ~case.forced("suppliers", "closed") & (case.numbers("suppliers", "capacity") > 0)
    buying = case.numbers("retailers", "sensitivity") > 0
    if not usable.any():
        return "every supplier is closed or has no capacity."
    if not buying.any():
        return "every retailer's sensitivity is 0, so there is no demand at any price."
    paid = case.numbers("suppliers", "unit_cost" if case.settings["policy"] == "vmi" else "price")
    cheapest = (paid / (1 - case.numbers("suppliers", "failure_rate")))[usable].min()
    highest = case.numbers("retailers", "max_price")[buying].max()
    if cheapest >= highest:
        return (
            f"no price is profitable. Retailers stop buying at {highest:,.6g}, "
            f"and the cheapest good unit costs {cheapest:,.6g}."
        )
    return "no profitable price was found. The margin on sales does not cover deliveries, ordering and holding."
