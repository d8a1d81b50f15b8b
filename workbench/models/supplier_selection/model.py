"""The supplier-selection model: its tables and settings, its random cases, and its algorithms."""

from dataclasses import replace

import numpy as np

from workbench.algorithms.general import with_general
from workbench.core.case import Case, Generated, Guide, Model
from workbench.core.limits import PLACES, SITES
from workbench.core.parameter import Opening, Parameter, Slider, Switch
from workbench.core.tables import CAPACITY, ID, NAME, SUPPLIER_STATUS, Column, Setting, Table, numbered
from workbench.models.supplier_selection.exact import EXACT
from workbench.models.supplier_selection.hybrid import HYBRID
from workbench.models.supplier_selection.paper import SOHRABI_HS
from workbench.models.supplier_selection.problem import SupplierSelection
from workbench.models.usage import Unused

TABLES = (
    Table(
        "suppliers",
        "The suppliers that the distributor may buy from. Quantities and holding costs are per year.",
        (
            ID,
            NAME,
            Column("price", "What the distributor pays the supplier for a unit, good or not.", unit="money/quantity"),
            Column("unit_cost", "What a unit costs the supplier.", unit="money/quantity"),
            replace(CAPACITY, unit="quantity/year"),
            Column("failure_rate", "The share of units that are faulty: 0.05 is 5%.", high=1, below=True),
            Column("holding_cost", "Cost to the supplier of holding a unit for a year.", unit="money/quantity/year"),
            Column("order_cost", "Cost to the supplier of one order or production run of its own.", unit="money"),
            Column("delivery_cost", "Cost of one delivery to the distributor.", unit="money"),
            SUPPLIER_STATUS,
        ),
    ),
    Table(
        "retailers",
        "The retailers. Each buys sensitivity × (max_price − price) units a year from the distributor.",
        (
            ID,
            NAME,
            Column("max_price", "The price at which the retailer stops buying.", unit="money/quantity"),
            Column("sensitivity", "Units a year that the retailer adds when the price falls by 1."),
            Column(
                "holding_cost",
                "Cost to the retailer of holding a unit for a year.",
                unit="money/quantity/year",
                above=True,
            ),
            Column("order_cost", "Cost to the retailer of one order.", unit="money"),
        ),
    ),
)

SETTINGS = (
    Setting(
        "policy",
        "Whose profit is maximised: under vmi, that of distributor and suppliers; if traditional, the distributor's.",
        kind="choice",
        default="vmi",
        choices=("vmi", "traditional"),
    ),
    Setting(
        "holding_cost",
        "Cost to the distributor of holding a unit for a year.",
        unit="money/quantity/year",
        required=True,
        above=True,
    ),
)


SIZES = (
    Parameter("retailers", default=5, low=1, high=PLACES, help="Retailers that buy from the distributor."),
    Parameter("suppliers", default=10, low=1, high=SITES, help="Suppliers to choose from."),
    Parameter(
        "capacity_ratio",
        default=2.0,
        low=0.05,
        high=100.0,
        help="The suppliers' total capacity, as a multiple of the demand at a typical price.",
    ),
)
TYPICAL_PRICE = 550
HOLDING_COST = Parameter("holding_cost", default=30.0, low=1.0, high=300.0, log=True, help=SETTINGS[1].help)


def generate(rng: np.random.Generator, retailers: int, suppliers: int, capacity_ratio: float) -> Generated:
    """With costs like those of the paper."""
    unit_cost, capacity = rng.integers(380, 441, suppliers), 250 * rng.integers(2, 11, suppliers)
    max_price, weight = rng.integers(600, 701, retailers), rng.uniform(1, 2, retailers)
    sensitivity = weight * capacity.sum() / (capacity_ratio * weight @ (max_price - TYPICAL_PRICE))
    tables = {
        "suppliers": numbered(
            "S",
            price=unit_cost + rng.integers(30, 91, suppliers),
            unit_cost=unit_cost,
            capacity=capacity,
            failure_rate=rng.integers(2, 11, suppliers) / 100,
            holding_cost=rng.integers(10, 21, suppliers),
            order_cost=rng.integers(150, 251, suppliers),
            delivery_cost=rng.integers(200, 901, suppliers),
        ),
        "retailers": numbered(
            "R",
            max_price=max_price,
            sensitivity=[float(f"{value:.3g}") for value in sensitivity],
            holding_cost=rng.integers(150, 201, retailers),
            order_cost=rng.integers(250, 301, retailers),
        ),
    }
    return tables, {"policy": "vmi", "holding_cost": 30}


def unused(case: Case) -> Unused:
    if case.settings["policy"] == "vmi":
        reason = "Under vmi it only divides the joint profit. Change suppliers.unit_cost, or add policy=traditional."
        yield "suppliers.price", reason


class SupplierModel(Model):
    switches = (Switch("policy", ("VMI", "Traditional")),)
    yardsticks = ("joint_profit",)


MODEL = SupplierModel(
    id="supplier-selection",
    title="Supplier selection",
    summary="Which suppliers a distributor buys from, how much and how often, and the price that it charges retailers.",
    paper="Sohrabi, Fattahi, Kheirkhah and Esmaeilian (2016), Supplier selection in three echelon supply chain "
    "and vendor managed inventory model under price dependent demand condition",
    tables=TABLES,
    settings=SETTINGS,
    check=lambda case: (),  # the columns' ranges are enough, as buying nothing is always a feasible plan
    unused=unused,
    problem=SupplierSelection,
    algorithms=with_general(HYBRID, SOHRABI_HS, EXACT),
    generate=generate,
    sizes=SIZES,
    objective="Profit",
    maximise=True,
    guide=Guide(
        question="Which suppliers should we buy from, and at what price should we sell?",
        needs=("suppliers and their costs", "how demand depends on price"),
        opening=Opening("sohrabi-suppliers", "hs", 200_000),
        sliders=(
            Slider("holding_cost", HOLDING_COST),
            Slider.scaling("suppliers.capacity", "capacity", "every supplier's capacity"),
            Slider.scaling("suppliers.delivery_cost", "delivery_cost", "the cost of every delivery to the distributor"),
            Slider.scaling("retailers.sensitivity", "demand", "every retailer's demand, at any price"),
        ),
    ),
)
