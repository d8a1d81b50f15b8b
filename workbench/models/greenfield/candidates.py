"""Turn a plan into a network-design case, whose candidates are its sites and the towns near the new ones."""

import pandas as pd

from workbench.core import limits
from workbench.core.case import Case, Generated
from workbench.core.plan import Plan
from workbench.models.greenfield.naming import unused
from workbench.models.greenfield.problem import Greenfield

NEARBY = 5  # towns for each new site, with the one that it is named after
KEPT = ("outbound_rate", "distance_unit", "circuity", "country", "currency", "demand_unit")


def network_design(case: Case, plan: Plan) -> Generated:
    """The standing sites stay open, and as many sites open in all as in the plan. No site has a cost yet."""
    problem = case.problem
    assert isinstance(problem, Greenfield)
    sites, axes, towns = plan["warehouses"], list(problem.given.axes), problem.names.towns
    new = sites[sites["new"]]
    most = min(NEARBY, (limits.SITES - len(sites)) // max(1, len(new)))
    nearby: dict[int, None] = {}
    named = set()
    for point in problem.space.points(new[axes].to_numpy(float)) if most > 1 else ():
        first, *others = towns.nearest(point, most).tolist()
        named.add(first)
        nearby |= dict.fromkeys(others)
    taken = set(sites["id"])
    rows = [
        {
            "id": unused(towns.names[row], taken),
            "name": towns.names[row],
            **dict(zip(axes, towns.coordinates[row], strict=True)),
        }
        for row in nearby
        if row not in named
    ]
    warehouses = pd.DataFrame([*sites[["id", "name", *axes]].to_dict("records"), *rows]).assign(fixed_cost=0.0)
    if problem.given.standing:
        stands = warehouses["id"].isin(problem.given.standing)
        warehouses = warehouses.assign(
            status=stands.map({True: "open"}), existing=stands.map({True: "yes", False: "no"})
        )
    settings = {name: case.settings[name] for name in KEPT} | {"sites": len(sites)}
    return {"warehouses": warehouses, "customers": case.frames["customers"]}, settings
