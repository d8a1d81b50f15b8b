"""A what-if edit of something that the case does not use is refused, with the edit that would work."""

import pandas as pd
import pytest

import workbench as wb
from workbench.models import MODELS
from workbench.models.usage import unused
from workbench.studies.scenarios.design import scalable, usual_targets
from workbench.studies.scenarios.edits import edited, scaling
from workbench.studies.store.entries import case_digest

SITES = pd.DataFrame({"id": ["A", "B"], "x": [0, 9], "y": 0, "fixed_cost": [3, 4]})
CUSTOMERS = pd.DataFrame({"id": ["c", "d"], "x": [1, 7], "y": 2, "demand": [5, 6]})
PAIRS = pd.DataFrame({"from": list("AABBc"), "to": list("cdcdd"), "distance": [1, 5, 6, 2, 4]})
LANES = pd.DataFrame({"warehouse": list("AABB"), "customer": list("cdcd"), "unit_cost": [1, 5, 6, 2]})
STOCK = SITES.assign(holding_cost=1, order_cost=2, lead_time=3)
QUICK = {"evaluations": 100, "workers": 1}


def network(settings=None, **tables):
    tables = {"warehouses": SITES, "customers": CUSTOMERS} | tables
    given = {name: table for name, table in tables.items() if table is not None}
    return wb.load(given, model="network-design", **{"outbound_rate": 2, **(settings or {})})


def routing(settings=None, **tables):
    settings = {"vehicle_capacity": 20, "distance_cost": 2, **(settings or {})}
    return wb.load({"depots": SITES, "customers": CUSTOMERS} | tables, model="location-routing", **settings)


def inventory(**columns):
    return wb.load(
        {"warehouses": STOCK, "customers": CUSTOMERS.assign(**columns)}, model="inventory-location", outbound_rate=1
    )


def without_capacity():
    case = wb.load("classroom-factories")
    return case.edit({"factories": case.tables["factories"].drop(columns="capacity")})


IDLE = [
    (lambda: network(outbound=LANES), "outbound_rate +20%", "outbound.unit_cost"),
    (lambda: network(outbound=LANES), "circuity=1.3", "outbound.unit_cost"),
    (lambda: network(outbound=LANES), "customers[c].x=50", "outbound.unit_cost"),
    (lambda: network(outbound=LANES, distances=PAIRS[:4]), "distances.distance*2", "outbound.unit_cost"),
    (lambda: network(distances=PAIRS[:4]), "circuity=1.3", "distances.distance"),
    (lambda: network(distances=PAIRS[:4]), "distances.time=3", "distances.distance"),
    (network, "inbound_rate=3", "lanes to customers"),
    (network, "distance_unit=mi", "circuity"),
    (network, "warehouses[A].name=Hub", "coordinates"),
    (lambda: network({"direct_rate": 3}, warehouses=None, plants=SITES), "outbound_rate=9", "direct_rate"),
    (lambda: network(warehouses=SITES.assign(capacity=20)), "capacity=5", "warehouses.capacity"),
    (lambda: network(customers=CUSTOMERS.assign(unmet_cost=99)), "unmet_cost=1", "customers.unmet_cost"),
    (
        lambda: network(warehouses=SITES.assign(status=["closed", None])),
        "warehouses[A].fixed_cost=0",
        r"open warehouses\[A\]",
    ),
    (lambda: network(warehouses=SITES.assign(capacity=[None, 20])), "warehouses[A].capacity +20%", "="),
    (routing, "speed=30", "max_route_time"),
    (routing, "service_time=1", "max_route_time"),
    (routing, "vehicle_cost +20%", "="),
    (lambda: routing({"time_cost": 1}, distances=PAIRS.assign(time=1)), "speed=30", "distances.time"),
    (lambda: routing(distances=PAIRS), "rounding=nearest", "distances.distance"),
    (
        lambda: routing(vehicles=pd.DataFrame({"id": ["van"], "distance_cost": 1})),
        "distance_cost*2",
        "vehicles.distance_cost",
    ),
    (lambda: inventory(variance=0), "service_level=0.99", "customers.variance"),
    (lambda: inventory(variance=4, std_dev=2), "customers.std_dev*1.001", "customers.variance"),
    (without_capacity, "overtime_cost +20%", "factories.capacity"),
    (lambda: wb.load("classroom-suppliers", policy="vmi"), "suppliers.price*2", "suppliers.unit_cost"),
]


@pytest.mark.parametrize(("make", "edit", "instead"), IDLE, ids=[edit for _, edit, _ in IDLE])
def test_an_idle_edit_is_refused_and_the_one_that_works_is_named(make, edit, instead):
    with pytest.raises(wb.InputError, match=f"would change nothing.*{instead}"):
        wb.what_if(make(), scenarios=edit, **QUICK)


@pytest.mark.parametrize(
    "part", [{"vary": {"outbound_rate": [1, 2]}}, {"scale": {"outbound_rate": [2]}}, {"tornado": ["outbound_rate"]}]
)
def test_every_part_of_a_study_refuses_it(reference, part):
    with pytest.raises(wb.InputError, match=r"outbound\.unit_cost"):
        wb.what_if(wb.load(reference("faults", "rate-not-in-use")), **part, **QUICK)


def test_the_tornado_has_only_inputs_that_move_the_cost():
    case = routing({"speed": 30, "service_time": 1, "circuity": 1.2}, distances=PAIRS.assign(time=1))
    tornado = wb.what_if(case, tornado=True, **QUICK).tables["tornado"].set_index("input")["swing"]
    assert set(tornado.index) == set(usual_targets(case)) and not tornado.index.isin(unused(case)).any()
    assert tornado.drop(["customers.demand", "vehicle_capacity"]).min() > 0  # those two leave room to spare


def test_one_edit_may_bring_anothers_setting_into_use():
    study = wb.what_if(routing(), scenarios="speed=2; time_cost=1", vary={"speed": [1, 2], "time_cost": [1]}, **QUICK)
    assert (study.scenarios["change"][1:] > 0).all()


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_no_plan_costs_more_or_less_for_an_input_that_is_called_unused(model):
    """Every input on offer is in use, too."""
    cases = [wb.generate(model), *(case for case in (make() for make, _, _ in IDLE) if case.model == model)]
    for case in {case_digest(case): case for case in cases}.values():
        result, idle = wb.solve(case, "hs", evaluations=100), unused(case)
        assert not idle.keys() & set(scalable(case))
        for target in idle:
            try:
                changed = edited(case, [scaling(case, target, 0.999)])
            except wb.InputError:  # it is blank, or no number
                continue
            if target != "customers.demand":
                assert changed.problem.evaluate(result.plan).objective == pytest.approx(result.objective, rel=1e-9)
