"""What a planner reads off a plan, whatever the model: its sites, cost and distances, and how it differs."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from workbench.core.arrays import Floats, fits
from workbench.core.case import Model
from workbench.core.distances import Distances, apart, axes
from workbench.core.plan import Network, Place, unmet_totals
from workbench.core.protocols import HasYardsticks
from workbench.core.result import Result
from workbench.models.sites.problem import SiteProblem
from workbench.studies.planning.question import site_table
from workbench.studies.scenarios.edits import place_names


def network(result: Result) -> Network:
    return result.case.problem.network(result.plan)


def open_sites(result: Result, table: str | None = None) -> dict[str, str]:
    """The names of a table's open sites, by id. By default, of the sites that serve customers."""
    case, table = result.case, table or site_table(result.case)
    ids = [place.id for place in network(result).sites if place.table == table]
    return dict(zip(ids, case.names(table, ids) if table in case.frames else ids, strict=True))


def yardsticks(spec: Model) -> tuple[str, ...]:
    """The figures by which plans are compared: the objective, unless it means something else in each scenario."""
    return spec.yardsticks if isinstance(spec, HasYardsticks) else spec.objectives or ("objective",)


def cost(result: Result) -> float:
    """The objective, or the first of several."""
    return result.figures.get(yardsticks(result.case.spec)[0], result.objective)


def running_cost(result: Result) -> float:
    """The cost without the share of any one-off costs."""
    return result.figures.get("running_cost", cost(result))


def today_of(result: Result) -> Result | None:
    """Today's network as a result of the same case, if this one was compared with it."""
    problem = result.case.problem
    if "today" not in result.figures or not isinstance(problem, SiteProblem):
        return None
    plan, worth, _ = problem.today
    if plan is None or worth is None:
        return None
    return replace(result, plan=plan, objective=worth.objective, breakdown=worth.breakdown, figures=worth.figures)


def deliveries(result: Result) -> tuple[Floats, Floats]:
    """The direct distance and the quantity of each delivery to a customer. An unknown distance is infinite."""
    case, plan = result.case, network(result)
    customers = case.frames["customers"].drop_duplicates("id").set_index("id")
    rows = [
        (*source, stop.id, link.quantity if len(link.path) == 2 else customers["demand"][stop.id])
        for link in plan.links
        for source in link.path[:1]
        for stop in link.path[1:]
        if stop.table == "customers"
    ]
    flows = pd.DataFrame(rows, columns=["table", "site", "customer", "quantity"]).assign(distance=math.inf)
    for (table, site), part in flows.groupby(["table", "site"]):
        if (row := plan.added.get(Place(str(table), str(site)))) and (pair := axes(case, "customers")):
            ends = customers.loc[part["customer"], list(pair)].to_numpy(float)
            flows.loc[part.index, "distance"] = apart(case, np.array([row[name] for name in pair]), ends, pair)
    for table, part in flows[flows["distance"] == math.inf].groupby("table"):
        sites = pd.Index(case.frames[str(table)]["id"].unique()).get_indexer(part["site"])
        served = customers.index.get_indexer(part["customer"])
        flows.loc[part.index, "distance"] = Distances(case, str(table), "customers").of(sites, served)
    return flows["distance"].to_numpy(float), flows["quantity"].to_numpy(float)


def share_within(result: Result, reach: float) -> float:
    """The share of all demand that is served from within a distance. Unmet demand is not."""
    if reach == result.case.settings.get("coverage_distance") and "share_within" in result.figures:
        return result.figures["share_within"]  # as the rule on coverage counts it
    distance, quantity = deliveries(result)
    whole = quantity.sum() + sum(unmet_totals(result.plan).values())
    return float(quantity[fits(distance, reach)].sum() / whole) if whole else 1.0


def usual_reach(result: Result) -> float:
    """The case's `coverage_distance`, or else the mean distance rounded up to 1, 2 or 5 times a power of ten."""
    if (given := result.case.settings.get("coverage_distance")) is not None:
        return given
    distance = result.figures["mean_distance"]
    power = 10.0 ** math.floor(math.log10(distance)) if distance else 1.0
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= distance)


def sources(network: Network) -> dict[Place, list[Place]]:
    """The sites that serve each place."""
    found: dict[Place, set[Place]] = defaultdict(set)
    for (source, *stops), *_ in network.links:
        for stop in stops:
            if stop != source:
                found[stop].add(source)
    return {place: sorted(sites, key=lambda site: site.id) for place, sites in found.items()}


def changes(before: Result, after: Result, named: bool = False) -> pd.DataFrame:
    """Sites that opened or closed, places that moved to other sites, and customers whose demand has become unmet.

    With `named`, places are called by their names, and the column `id` is `name`.
    """
    old, new, names = network(before), network(after), dict[Place, str]()
    for result, plan in ((before, old), (after, new)) if named else ():
        names |= place_names(result.case) | {place: row["name"] for place, row in plan.added.items()}

    def row(change: str, place: Place, start: Iterable[Place] = (), end: Iterable[Place] = ()) -> tuple[str, ...]:
        return change, place.table, *(", ".join(names.get(p, p.id) for p in part) for part in ([place], start, end))

    served, serves, was_unmet = sources(old), sources(new), unmet_totals(before.plan)
    idle = {site for site, usage in new.sites.items() if not usage.capacity and old.sites.get(site, usage).capacity}
    moved = [place for place in serves if place not in new.sites and served.get(place) != serves[place]]
    unmet = [Place("customers", key) for key in unmet_totals(after.plan) if key not in was_unmet]
    rows = [row("opened", site) for site in new.sites if site not in old.sites]
    rows += [row("closed", site) for site in old.sites if site not in new.sites or site in idle]  # as in an outage
    rows += [row("moved", place, served.get(place, ()), serves[place]) for place in moved]
    rows += [row("unmet", place, served.get(place, ())) for place in unmet]
    return pd.DataFrame(rows, columns=["change", "table", "name" if named else "id", "from", "to"])
