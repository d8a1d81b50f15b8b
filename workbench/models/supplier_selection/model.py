"""The supplier-selection model and its algorithms."""

from workbench.algorithms.general import with_general
from workbench.core.case import Case, Guide, Model
from workbench.core.parameter import Opening, Parameter, Slider, Switch
from workbench.models.supplier_selection.exact import EXACT
from workbench.models.supplier_selection.generator import SIZES, generate
from workbench.models.supplier_selection.hybrid import HYBRID
from workbench.models.supplier_selection.paper import SOHRABI_HS
from workbench.models.supplier_selection.problem import SupplierSelection
from workbench.models.supplier_selection.tables import SETTINGS, TABLES, check
from workbench.models.usage import Unused

HOLDING_COST = Parameter("holding_cost", default=30.0, low=1.0, high=300.0, log=True, help=SETTINGS[1].help)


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
    check=check,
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
