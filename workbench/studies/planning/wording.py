"""The advice in sentences and tables. All text here is plain."""

import pandas as pd

from workbench.core.case import Case
from workbench.core.display import with_unit
from workbench.core.distances import units
from workbench.core.plan import unmet_totals
from workbench.core.result import Result
from workbench.models.sites.one_off import annuity, existing_sites, has_one_off
from workbench.models.sites.problem import has_current
from workbench.studies.planning.advice import Advice
from workbench.studies.planning.measures import cost, network, open_sites, running_cost, yardsticks
from workbench.studies.planning.question import Question, count_setting, has_candidates, site_table
from workbench.studies.scenarios.edits import forcing, site_tables
from workbench.studies.words import (
    capital,
    counted,
    edit_words,
    figure,
    joined,
    money,
    optimality,
    percent,
    saving_words,
)

TODAY = "Today means today's sites, {}, at the same demand and costs as this plan."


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
    extra, difference = cost(other) - cost(result), _difference(result, other)
    size = money(result.case, abs(extra), of=cost(result))
    size += ", counting its share of the one-off costs" * ("investment" in result.figures)
    if extra < -1e-7 * cost(result):
        return f"A short search found a cheaper plan, {difference}. It saves another {size}. Search for longer."
    dearer = f"It is dearer by {size}" if extra > 1e-7 * cost(result) else "It costs the same"
    return f"The runner-up, the best other set of sites that was found, is the plan {difference}. {dearer}."


def _difference(result: Result, other: Result) -> str:
    own, sites = open_sites(result), open_sites(other)
    added = [name for key, name in sites.items() if key not in own]
    dropped = [name for key, name in own.items() if key not in sites]
    return " and ".join(f"{word} {joined(names)}" for word, names in (("with", added), ("without", dropped)) if names)


def forcing_sentence(question: Question, advice: Advice) -> str:
    """What the forced sites cost, against the plan in which none is forced."""
    if not (question.forced and advice.best and advice.unforced):
        return ""
    case, before = question.case, cost(advice.unforced)
    what = capital(joined([edit_words(case, forcing(*site)) for site in question.forced.items()]))
    if abs(extra := cost(advice.best) - before) <= 1e-7 * abs(before):
        return f"{what} costs nothing more."
    size = money(case, abs(extra), of=before)
    return f"{what} costs {size} {'more' if extra > 0 else 'less'} than leaving the choice free."


def count_table(advice: Advice) -> pd.DataFrame:
    """The cost and the mean distance for each number of sites, as `sites_chart` takes them."""
    assert advice.best
    spec, today, rows = advice.best.case.spec, advice.best.figures.get("today"), []
    for count, found in advice.by_count.items():
        row = {str(count_setting(spec)): count, yardsticks(spec)[0]: cost(found) if found else None}
        if found and "mean_distance" in found.figures:
            row["mean_distance"] = found.figures["mean_distance"]
        rows.append(row | ({"today": today} if today is not None else {}))
    return pd.DataFrame(rows)


def sets_table(advice: Advice) -> pd.DataFrame:
    """The best sets of sites, each with how it differs from the first and what it costs beyond it."""
    assert advice.best
    case, least, rows = advice.best.case, cost(advice.best), []
    for found in (advice.best, *advice.others):
        sites, extra = open_sites(found), cost(found) - least
        row = {"choice": capital(_difference(advice.best, found) or "the plan above"), "extra_cost": extra}
        row["extra_percent"] = round(100 * extra / least, 2) if least else None
        shown = (*case.spec.objectives[1:], "investment", "mean_distance")
        row |= {name: found.figures[name] for name in shown if name in found.figures}
        rows.append(row | {site_table(case): ", ".join(sites.values())})
    return pd.DataFrame(rows).rename(columns=lambda name: with_unit(name, units(case)))


def _singular(table: str) -> str:
    return table[:-3] + "y" if table.endswith("ies") else table.removesuffix("s")
