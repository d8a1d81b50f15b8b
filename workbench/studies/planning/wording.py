"""The advice in sentences and tables. All text here is plain."""

import pandas as pd

from workbench.core.display import with_unit
from workbench.core.distances import units
from workbench.core.plan import unmet_totals
from workbench.core.result import Result
from workbench.models.sites.one_off import existing_sites
from workbench.studies.asked import optimality
from workbench.studies.planning.advice import Advice
from workbench.studies.planning.measures import cost, network, open_sites
from workbench.studies.planning.question import Question, count_setting, has_candidates, site_table
from workbench.studies.scenarios.edits import forcing
from workbench.studies.scenarios.tables import yardsticks
from workbench.studies.scenarios.words import capital, edit_words, figure, listing, money, saving_words
from workbench.studies.study import joined, percent

TODAY = "Today's cost is that of today's sites at the same demand and costs as this plan."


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
    return [f"Use {len(own):,} of the {table}: {listing(own)}." for table, own in names.items()]


def sites_sentence(result: Result) -> str:
    case, table = result.case, site_table(result.case)
    if has_candidates(case):
        names, verb, kind = list(open_sites(result).values()), "Open", ""
    else:
        names, verb, kind = [row["name"] for row in network(result).added.values()], "Place", "new "
    if not names:
        return f"{verb} no {kind}{table}."
    return f"{verb} {len(names):,} {kind}{_singular(table) if len(names) == 1 else table}: {listing(names)}."


def cost_sentence(result: Result) -> str:
    case, figures = result.case, result.figures
    words = f"This costs {money(case, cost(result))}"
    if "today" in figures:
        words += f", which {saving_words(case, figures['saving'], figures['today'])}"
    for name in case.spec.objectives[1:]:
        today = figures.get(f"today_{name}")
        words += f". Its {name} is {figure(figures[name])}" + (f", against {figure(today)} today" if today else "")
    if unmet := sum(unmet_totals(result.plan).values()):
        words += f". It leaves {figure(unmet)} {units(case).get('demand_unit', 'units')} of demand unmet"
    return f"{words}."


def proof_sentence(result: Result) -> str:
    if objectives := result.case.spec.objectives:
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
    tiers = [table.name for table in case.spec.tables if table.holds_sites and table.name in case.frames]
    used = {table: open_sites(result, table) for table in tiers}
    lines = [f"{name.capitalize()}: {listing(list(used[name].values()))}." for name in tiers if name != served]
    opens, closes = [], []
    for table, today in existing_sites(case).items():
        kind = f" ({_singular(table)})" * (table != served)
        opens += [name + kind for key, name in used[table].items() if key not in today]
        closes += [name + kind for name in case.names(table, sorted(today - used[table].keys()))]
    changes = [f"{verb} {listing(names)}" for verb, names in (("opens", opens), ("closes", closes)) if names]
    lines += [f"Against today, it {'; it '.join(changes)}."] if changes else []
    return lines + [TODAY] * ("today" in result.figures)


def forcing_sentence(question: Question, advice: Advice) -> str:
    """What the forced sites cost, against the plan in which none is forced."""
    if not (question.forced and advice.best and advice.unforced):
        return ""
    case, before = question.case, cost(advice.unforced)
    extra, what = (
        cost(advice.best) - before,
        listing([edit_words(case, forcing(*site)) for site in question.forced.items()]),
    )
    if abs(extra) <= 1e-7 * abs(before):
        return f"{capital(what)} costs nothing more."
    size = money(case, abs(extra)) + (f" ({percent(extra / before)})" if before else "")
    return f"{capital(what)} costs {size} {'more' if extra > 0 else 'less'} than leaving the choice free."


def count_table(advice: Advice) -> pd.DataFrame:
    """The cost and the mean distance for each number of sites, as `sites_chart` takes them."""
    assert advice.best
    spec, today, rows = advice.best.case.spec, advice.best.figures.get("today"), []
    for count, found in advice.by_count.items():
        row = {str(count_setting(spec)): count, yardsticks(spec)[0]: cost(found) if found else None}
        if found and "mean_distance" in found.figures:
            row["mean_distance"] = found.figures["mean_distance"]
        rows.append(row | ({"saving": today - cost(found)} if found and today is not None else {}))
    return pd.DataFrame(rows)


def sets_table(advice: Advice) -> pd.DataFrame:
    """The best sets of sites, each with how it differs from the first and what it costs beyond it."""
    assert advice.best
    case, own, least = advice.best.case, open_sites(advice.best), cost(advice.best)
    rows = []
    for found in (advice.best, *advice.others):
        sites, extra = open_sites(found), cost(found) - least
        added = [name for key, name in sites.items() if key not in own]
        dropped = [name for key, name in own.items() if key not in sites]
        parts = [f"{word} {listing(names)}" for word, names in (("with", added), ("without", dropped)) if names]
        difference = "; ".join(parts) or "the plan above"
        row = {"choice": capital(difference), "extra_cost": extra}
        row["extra_percent"] = round(100 * extra / least, 2) if least else None
        row |= {
            name: found.figures[name] for name in (*case.spec.objectives[1:], "mean_distance") if name in found.figures
        }
        rows.append(row | {site_table(case): ", ".join(sites.values())})
    return pd.DataFrame(rows).rename(columns=lambda name: with_unit(name, units(case)))


def _singular(table: str) -> str:
    return table[:-3] + "y" if table.endswith("ies") else table.removesuffix("s")
