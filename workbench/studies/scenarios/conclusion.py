"""The conclusion of a what-if study, and what to bear in mind when reading it."""

import re
from collections.abc import Iterator

import pandas as pd

from workbench.core.case import Case, Model
from workbench.core.distances import units
from workbench.studies.planning.summary import yardsticks
from workbench.studies.scenarios.design import BASE, SHORT, Scenarios
from workbench.studies.statistics import scores
from workbench.studies.words import figure, joined, money, percent, saving_words

NOISE = 1e-6
MOST_TOLD = 3


def measure_name(spec: Model) -> str:
    """The first yardstick in words."""
    name = yardsticks(spec)[0]
    return spec.objective.lower() if name == "objective" else name.replace("_", " ")


def verdict(study: Scenarios) -> str:
    """What a planner can act on comes first: their own scenarios, lost sites and the number of sites. Inputs follow."""
    case, tables = study.case, study.tables
    bases = scores((study.chosen[BASE, name]["objective"] for name in study.entrants), case.spec.sign)
    algorithm = study.entrants[int(bases.argmin())]
    by = f"With {algorithm}, the" if len(study.entrants) > 1 else "The"
    rows = tables["scenarios"][tables["scenarios"]["algorithm"] == algorithm]
    moves = [_moves(study, name, algorithm) for name in rows["scenario"]]
    rows = rows.assign(title=rows["scenario"].map(study.titles), moves=moves)
    base, rows = rows[rows["scenario"] == BASE].iloc[0], rows[rows["scenario"] != BASE]

    def of(*parts: str) -> pd.DataFrame:
        return rows[rows["scenario"].isin([item["name"] for item in study.all_scenarios if item["part"] in parts])]

    counts = list(_cheapest(of("grid"), case)) if "sites" in tables else []
    if pd.isna(value := base[yardsticks(case.spec)[0]]):
        sentences = [f"{by} base case has no plan: {base['reason']}", *counts]
    else:
        losses = _outages(study, algorithm) if "planned_exit" in rows else _losses(of("loss"), case)
        sentences = [*_own(of("named"), case), *_regrets(of("named", "grid", "tornado"), case), *losses, *counts]
        sentences.append(f"{by} base {measure_name(case.spec)} is {money(case, value)}{_saving(base, case)}.")
        sentences += _extremes(of("tornado") if counts else of("grid", "tornado"), case)
    if failed := int((rows["reason"].notna()).sum()):
        sentences.append(f"{failed} of the {len(rows)} scenarios {'has' if failed == 1 else 'have'} no plan.")
    gaps = tables.get("grid", pd.DataFrame()).filter(like="_gap_percent").mean().dropna().sort_values(kind="stable")
    if len(gaps):
        each = ", ".join(f"{name.removesuffix('_gap_percent')} {gap:.2f}%" for name, gap in gaps.items())
        sentences.append(f"Mean gaps to the best plan of each scenario: {each}.")
    return " ".join(sentences)


def _moves(study: Scenarios, scenario: str, algorithm: str) -> str:
    """Such as "Dover opens while Bristol closes". A lost site is in the scenario's title already."""
    moves, title = study.site_moves(scenario, algorithm), study.titles[scenario]
    closed = [site for site in moves.get("closed", ()) if not re.search(rf"(?<!\w){re.escape(site)}(?!\w)", title)]
    sites = {"open": moves.get("opened", []), "close": closed}
    return " while ".join(f"{joined(names)} {verb}{'s' * (len(names) == 1)}" for verb, names in sites.items() if names)


def _own(rows: pd.DataFrame, case: Case) -> Iterator[str]:
    """Those without a plan, and then those that change most."""
    rows = rows.sort_values("change", key=abs, ascending=False, na_position="first", kind="stable")
    for _, row in rows.head(MOST_TOLD).iterrows():
        yield f"{row['title']}: {_outcome(row, case)}"


def _regrets(rows: pd.DataFrame, case: Case) -> Iterator[str]:
    if "regret" not in rows or rows.empty:
        return
    if failed := rows["title"][rows["objective"].isna() & rows["redesigned"].notna()].tolist():
        yield f"The base plan's sites do not hold, but a redesign does, in: {joined(failed)}."
    for _, row in rows.dropna(subset="regret").nlargest(1, "regret").iterrows():
        if row["regret"]:
            size = money(case, row["regret"], of=row["objective"])
            yield f"The regret of keeping the sites is largest in {row['title']}, where a redesign saves {size}."
        else:
            yield f"{'Elsewhere, keeping' if failed else 'Keeping'} the sites ties with a redesign: there is no regret."


def _outages(study: Scenarios, algorithm: str) -> Iterator[str]:
    case, losses = study.case, study.tables["losses"]
    rows = losses[losses["algorithm"] == algorithm].dropna(subset="objective")
    for _, row in rows.head(1).iterrows():
        words = f"An outage of {row['name']}{' does the most harm' * (len(rows) > 1)}: "
        if row["unmet"]:
            whose = joined(case.names("customers", study.chosen[row["scenario"], algorithm]["unserved"]))
            words += f"{figure(row['unmet'])} of the demand goes unserved, at {whose}, and "
        if row["status"] == SHORT:
            yield f"{words}serving the rest costs {money(case, row['objective'])}."
        else:
            yield words + _outcome(row.drop("unmet"), case)
        if pd.notna(row["planned_exit"]):
            yield f"After a planned exit, the network would cost {money(case, row['planned_exit'])}."
    if others := rows["name"][rows["status"] == SHORT].tolist()[1:]:
        yield f"Demand also goes unserved without {'any one of ' * (len(others) > 1)}{joined(others)}."


def _losses(rows: pd.DataFrame, case: Case) -> Iterator[str]:
    if fatal := [title.removeprefix("Losing ") for title in rows["title"][rows["change"].isna()]]:
        which = fatal[0] if len(fatal) == 1 else f"any one of {joined(fatal)}"
        yield f"Losing {which} leaves no plan."
    worst = rows.dropna(subset="change").sort_values("change", ascending=case.spec.maximise, kind="stable")
    for _, row in worst.head(1).iterrows():
        rank = f" does the most harm{' of the others' * bool(fatal)}" * (len(worst) > 1)
        yield f"{row['title']}{rank}: {_outcome(row, case)}"


def _outcome(row: pd.Series, case: Case) -> str:
    if pd.isna(row["change"]):
        return f"there is no plan. {row['reason'].partition('. ')[0].removesuffix('.')}."
    move = f"{'rises' if row['change'] > 0 else 'falls'} by {_size(row, case)}" if row["change"] else "stays the same"
    words = f"the {measure_name(case.spec)} {move}" + (f", and {row['moves']}" if row.get("moves") else "")
    return f"{words}. Unmet demand is {figure(row['unmet'])}." if row.get("unmet", 0) > 0 else f"{words}."


def _size(row: pd.Series, case: Case) -> str:
    shares = [] if pd.isna(row["change_percent"]) else [percent(row["change_percent"] / 100)]
    shares += [f"{name} {row[f'{name}_change_percent']:+.1f}%" for name in yardsticks(case.spec)[1:]]
    return money(case, abs(row["change"])) + f" ({', with '.join(shares)})" * bool(shares)


def _saving(row: pd.Series, case: Case) -> str:
    return "" if pd.isna(row.get("saving")) else f", which {saving_words(case, row['saving'], row['today'])}"


def _cheapest(rows: pd.DataFrame, case: Case) -> Iterator[str]:
    """The best of the numbers of sites that were tried."""
    name = yardsticks(case.spec)[0]
    for _, row in rows.dropna(subset=name).sort_values(name, kind="stable").head(1).iterrows():
        cost = f"{money(case, row[name])}{_saving(row, case)}"
        yield f"Of the numbers of sites tried, the cheapest is {_in_sentence(row['title'])}, at {cost}."
        if pd.notna(distance := row.get("mean_distance")):
            yield f"Its mean distance is {figure(distance)} {units(case).get('distance_unit', '')}".rstrip() + "."


def _extremes(rows: pd.DataFrame, case: Case) -> Iterator[str]:
    rows = rows.dropna(subset="change").sort_values("change", kind="stable")
    sides = {"rises": rows[rows["change"] > 0].tail(1), "falls": rows[rows["change"] < 0].head(1)}
    moves = [
        f"{verb} most with {_in_sentence(row['title'])}, by {_size(row, case)}"
        for verb, side in sides.items()
        for _, row in side.iterrows()
    ]
    if len(rows):
        yield f"It {', and '.join(moves)}." if moves else "No change of an input moves it."


def _in_sentence(title: str) -> str:
    return title[:1].lower() + title[1:]


def cautions(study: Scenarios) -> Iterator[str]:
    spec, warm = study.spec, study.design["warm"]
    if spec.objectives and not any(setting.name == "versus" for setting in spec.settings):
        yield f"Each scenario has its own ideals, so scenarios are compared by {' and '.join(spec.objectives)}."
    records = [record for record in study.records if "costs" not in record and "short" not in record]
    for name in study.entrants:
        runs, base = [record for record in records if record["entrant"] == name], study.chosen[BASE, name]
        gaps = [-spec.gap(run["in_base"], base["objective"]) for run in runs if "in_base" in run and base["objective"]]
        if name in warm and max(gaps, default=0) > NOISE:
            finding = f"A scenario's plan from {name} would beat the base plan by {percent(max(gaps))} in the base case"
            yield f"{finding}, so changes of that size are search noise. A larger budget lessens it."
        if (unproved := sum(run["status"] == "feasible" for run in runs)) and runs[0]["algorithm"] == "exact":
            yield f"In {unproved} of its {len(runs)} runs, {name} ran out of time before proving its plan optimal."
    if cold := [name for name in study.entrants if name not in warm]:
        yield f"Runs of {joined(cold)} do not start from the base plan, so their small changes may be search noise."
