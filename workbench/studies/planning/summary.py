"""What a planner reads off a plan, whatever the model: its sites, cost and distances, and the same in sentences."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from workbench.core.arrays import Floats, fits
from workbench.core.case import Case, Model
from workbench.core.distances import Distances, apart, axes, units
from workbench.core.plan import Network, Place, unmet_totals
from workbench.core.protocols import HasYardsticks
from workbench.core.result import Result
from workbench.models.sites.one_off import annuity, existing_sites, has_one_off
from workbench.models.sites.problem import SiteProblem, has_current
from workbench.studies.planning.question import count_setting, has_candidates, site_table
from workbench.studies.scenarios.edits import place_names, site_tables
from workbench.studies.words import (
    counted,
    figure,
    joined,
    money,
    optimality,
    percent,
    saving_words,
)

TODAY = "Today means today's sites, {}, at the same demand and costs as this plan."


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


def recommendation(result: Result) -> str:
    """Which sites to open, the cost, the saving against today, and how far from optimal the plan can be."""
    if count_setting(result.case.spec) is None:
        worth = f"The plan's {result.case.spec.objective.lower()} is {money(result.case, result.objective)}."
        return " ".join([*_sources(result), worth, proof_sentence(result)])
    return " ".join(filter(None, [sites_sentence(result), cost_sentence(result), proof_sentence(result)]))


def _sources(result: Result) -> list[str]:
    """What a plan uses, in a model that opens no sites."""
    used = network(result).sites if result.case.spec.has_places else {}
    tables = dict.fromkeys(place.table for place in used if place.table in result.case.frames)
    names = {table: list(open_sites(result, table).values()) for table in tables}
    return [f"Use {len(own):,} of the {table}: {joined(own)}." for table, own in names.items()]


def sites_sentence(result: Result) -> str:
    case, table = result.case, site_table(result.case)
    if has_candidates(case):
        names, verb, kind = list(open_sites(result).values()), "Open", ""
    else:
        names, verb, kind = [row["name"] for row in network(result).added.values()], "Place", "new "
    if not names:
        return f"{verb} no {kind}{table}."
    return f"{verb} {len(names):,} {kind}{_singular(table) if len(names) == 1 else table}: {joined(names)}."


def cost_sentence(result: Result) -> str:
    case, figures = result.case, result.figures
    words = f"This costs {money(case, running_cost(result))}"
    if "today" in figures:
        words += f", which {saving_words(case, figures['saving'], figures['today'])}"
    if investment := figures.get("investment"):
        words += f". It takes {money(case, investment)} up front"
        words += f", which pays back in {duration(figures['payback_years'])}" if "payback_years" in figures else ""
    for name in case.spec.objectives[1:]:
        today, said = figures.get(f"today_{name}"), name.replace("_", " ").replace("co2", "CO2")
        words += f". Its {said} is {figure(figures[name])}" + (f", against {figure(today)} today" if today else "")
    if unmet := sum(unmet_totals(result.plan).values()):
        words += f". It leaves {figure(unmet)} {units(case).get('demand_unit', 'units')} of demand unmet"
    return f"{words}."


def proof_sentence(result: Result) -> str:
    if (objectives := result.case.spec.objectives) and not result.case.settings.get("versus"):
        proved = "proved" if result.status == "optimal" else "not proved"
        return f"It is {proved} to be the best compromise between {joined(objectives)}."
    if result.status == "optimal":
        return f"It is {optimality(result.case)}."
    if result.gap is None or not result.gap < 1:
        return "It is the best plan found; how far it is from optimal is not known."
    return f"It is at most {percent(result.gap)} from optimal."


def detail_sentences(result: Result) -> list[str]:
    """The sites of the other tiers, and what changes against today."""
    if count_setting(result.case.spec) is None:
        return []
    case, served = result.case, site_table(result.case)
    tiers = site_tables(case)[::-1]
    used = {table: open_sites(result, table) for table in tiers}
    lines = [f"{name.capitalize()}: {joined(list(used[name].values()))}." for name in tiers if name != served]
    opens, closes = [], []
    for table, today in existing_sites(case).items():
        kind = f" ({_singular(table)})" * (table != served)
        opens += [name + kind for key, name in used[table].items() if key not in today]
        closes += [name + kind for name in case.names(table, sorted(today - used[table].keys()))]
    changes = [f"{verb} {joined(names)}" for verb, names in (("opens", opens), ("closes", closes)) if names]
    lines += [f"Against today, it {'; it '.join(changes)}."] if changes else []
    served = "with each customer at its current site" if "today" in result.figures and has_current(case) else ""
    return lines + [TODAY.format(served or "with the customers reassigned at their best")] * ("today" in result.figures)


def period(case: Case) -> str:
    """The time that a plan's cost covers, or nothing if the case does not say."""
    return units(case).get("period", "year" if has_one_off(case) else "")


def duration(years: float) -> str:
    months = max(1, round(12 * years))
    return f"{years:,.1f} years" if months >= 12 else counted(months, "month")


def saving_split(result: Result) -> str:
    """How much of the saving needs no change of sites."""
    case, figures = result.case, result.figures
    if "today_optimised" not in figures:
        return ""
    moved, changed = figures["today"] - figures["today_optimised"], figures["today_optimised"] - running_cost(result)
    first, second = (
        f"{'saves' if part > 0 else 'costs'} {money(case, abs(part))}"
        if abs(part) > 1e-7 * figures["today"]
        else "saves nothing"
        for part in (moved, changed)
    )
    return f"Reassigning customers among today's sites {first}. Changing the sites then {second}."


def terms_sentence(result: Result) -> str:
    """How one-off costs are weighed against running costs."""
    if "investment" not in result.figures:
        return ""
    case = result.case
    years, rate = figure(case.settings["years"]), case.settings["discount_rate"]
    return (
        f"Opening and closing costs are paid at the start, and spread over {years} years at {100 * rate:g}% interest: "
        f"{percent(annuity(case))} of them counts per {period(case)}. Plans are ranked by their running cost plus that "
        f"share, which for this one makes {money(case, cost(result))}. Demand and costs are the same in every year."
    )


def runner_up_sentence(result: Result, other: Result | None) -> str:
    """The best plan that is known with another set of sites, and how much dearer it is."""
    if other is None:
        return ""
    extra, difference = cost(other) - cost(result), site_difference(result, other)
    size = money(result.case, abs(extra), of=cost(result))
    size += ", counting its share of the one-off costs" * ("investment" in result.figures)
    if extra < -1e-7 * cost(result):
        return f"A short search found a cheaper plan, {difference}. It saves another {size}. Search for longer."
    dearer = f"It is dearer by {size}" if extra > 1e-7 * cost(result) else "It costs the same"
    return f"The runner-up, the best other set of sites that was found, is the plan {difference}. {dearer}."


def site_difference(result: Result, other: Result) -> str:
    own, sites = open_sites(result), open_sites(other)
    added = [name for key, name in sites.items() if key not in own]
    dropped = [name for key, name in own.items() if key not in sites]
    return " and ".join(f"{word} {joined(names)}" for word, names in (("with", added), ("without", dropped)) if names)


def _singular(table: str) -> str:
    return table[:-3] + "y" if table.endswith("ies") else table.removesuffix("s")
