"""The conclusion of a what-if study, and what to bear in mind when reading it."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence

import pandas as pd

from workbench.core.case import Case, Model
from workbench.core.distances import units
from workbench.studies.execution.jobs import Record
from workbench.studies.scenarios.design import BASE, Scenario
from workbench.studies.scenarios.tables import SHORT, yardsticks
from workbench.studies.scenarios.words import figure, listing, money, saving_words, scenario_title
from workbench.studies.study import joined, percent

NOISE = 1e-6
MOST_TOLD = 3

SiteChanges = Callable[[str], dict[str, list[str]]]  # from a scenario's name to the sites that "open" and "close"


def measure_name(spec: Model) -> str:
    """The first yardstick in words."""
    name = yardsticks(spec)[0]
    return spec.objective.lower() if name == "objective" else name.replace("_", " ")


def verdict(
    case: Case,
    tables: Mapping[str, pd.DataFrame],
    algorithm: str,
    scenarios: Sequence[Scenario],
    chosen: Mapping[tuple[str, str], Record],
) -> str:
    """What a planner can act on comes first: their own scenarios, lost sites and the number of sites. Inputs follow."""
    spec, rows = case.spec, tables["scenarios"][tables["scenarios"]["algorithm"] == algorithm]
    by = f"With {algorithm}, the" if len(rows) < len(tables["scenarios"]) else "The"
    base, rows = rows[rows["scenario"] == BASE].iloc[0], rows[rows["scenario"] != BASE]
    titles = {item["name"]: scenario_title(case, item) for item in scenarios}
    rows = rows.assign(title=rows["scenario"].map(titles))

    def of(*parts: str) -> pd.DataFrame:
        return rows[rows["scenario"].isin([item["name"] for item in scenarios if item["part"] in parts])]

    def only_in(name: str, other: str) -> list[str]:
        own, others = (chosen[each, algorithm].get("sites", ()) for each in (name, other))
        return [case.names(t, [id])[0] if t in case.frames else id for t, id in own if [t, id] not in others]

    def changes(name: str) -> dict[str, list[str]]:
        """A lost site is in the scenario's title already."""
        closed = [
            site for site in only_in(BASE, name) if not re.search(rf"(?<!\w){re.escape(site)}(?!\w)", titles[name])
        ]
        return {"open": only_in(name, BASE), "close": closed}

    counts = list(_cheapest(of("grid"), case)) if "sites" in tables else []
    if pd.isna(value := base[yardsticks(spec)[0]]):
        sentences = [f"{by} base case has no plan: {base['reason']}", *counts]
    else:
        losses = (
            _outages(tables["losses"], algorithm, case, chosen)
            if "planned_exit" in rows
            else _losses(of("loss"), case, changes)
        )
        sentences = [
            *_own(of("named"), case, changes),
            *_regrets(of("named", "grid", "tornado"), case),
            *losses,
            *counts,
        ]
        sentences.append(f"{by} base {measure_name(spec)} is {money(case, value)}{_saving(base, case)}.")
        sentences += _extremes(of("tornado") if counts else of("grid", "tornado"), case)
    if failed := int((rows["reason"].notna()).sum()):
        sentences.append(f"{failed} of the {len(rows)} scenarios {'has' if failed == 1 else 'have'} no plan.")
    gaps = tables.get("grid", pd.DataFrame()).filter(like="_gap_percent").mean().dropna().sort_values(kind="stable")
    if len(gaps):
        each = ", ".join(f"{name.removesuffix('_gap_percent')} {gap:.2f}%" for name, gap in gaps.items())
        sentences.append(f"Mean gaps to the best plan of each scenario: {each}.")
    return " ".join(sentences)


def _own(rows: pd.DataFrame, case: Case, changes: SiteChanges) -> Iterator[str]:
    """Those without a plan, and then those that change most."""
    rows = rows.sort_values("change", key=abs, ascending=False, na_position="first", kind="stable")
    for _, row in rows.head(MOST_TOLD).iterrows():
        yield f"{row['title']}: {_outcome(row, case, changes)}"


def _regrets(rows: pd.DataFrame, case: Case) -> Iterator[str]:
    if "regret" not in rows or rows.empty:
        return
    if failed := rows["title"][rows["objective"].isna() & rows["redesigned"].notna()].tolist():
        yield f"The base plan's sites do not hold, but a redesign does, in: {listing(failed)}."
    for _, row in rows.dropna(subset="regret").nlargest(1, "regret").iterrows():
        if row["regret"]:
            size = f"{money(case, row['regret'])} ({percent(row['regret'] / (row['objective'] or 1))})"
            yield f"The regret of keeping the sites is largest in {row['title']}, where a redesign saves {size}."
        else:
            yield f"{'Elsewhere, keeping' if failed else 'Keeping'} the sites ties with a redesign: there is no regret."


def _outages(
    losses: pd.DataFrame, algorithm: str, case: Case, chosen: Mapping[tuple[str, str], Record]
) -> Iterator[str]:
    rows = losses[losses["algorithm"] == algorithm].dropna(subset="objective")
    for _, row in rows.head(1).iterrows():
        words = f"An outage of {row['name']}{' does the most harm' * (len(rows) > 1)}: "
        if row["unmet"]:
            whose = listing(case.names("customers", chosen[row["scenario"], algorithm]["unserved"]))
            words += f"{figure(row['unmet'])} of the demand goes unserved, at {whose}, and "
        if row["status"] == SHORT:
            yield f"{words}serving the rest costs {money(case, row['objective'])}."
        else:
            yield words + _outcome(row.drop("unmet"), case, lambda _: {})
        if pd.notna(row["planned_exit"]):
            yield f"After a planned exit, the network would cost {money(case, row['planned_exit'])}."
    if others := rows["name"][rows["status"] == SHORT].tolist()[1:]:
        yield f"Demand also goes unserved without {'any one of ' * (len(others) > 1)}{listing(others)}."


def _losses(rows: pd.DataFrame, case: Case, changes: SiteChanges) -> Iterator[str]:
    if fatal := [title.removeprefix("Losing ") for title in rows["title"][rows["change"].isna()]]:
        which = fatal[0] if len(fatal) == 1 else f"any one of {listing(fatal)}"
        yield f"Losing {which} leaves no plan."
    worst = rows.dropna(subset="change").sort_values("change", ascending=case.spec.maximise, kind="stable")
    for _, row in worst.head(1).iterrows():
        rank = f" does the most harm{' of the others' * bool(fatal)}" * (len(worst) > 1)
        yield f"{row['title']}{rank}: {_outcome(row, case, changes)}"


def _outcome(row: pd.Series, case: Case, changes: SiteChanges) -> str:
    if pd.isna(row["change"]):
        return f"there is no plan. {row['reason'].partition('. ')[0].removesuffix('.')}."
    move = f"{'rises' if row['change'] > 0 else 'falls'} by {_size(row, case)}" if row["change"] else "stays the same"
    words = f"the {measure_name(case.spec)} {move}"
    sites = changes(row["scenario"]).items()
    if moves := [f"{listing(names)} {verb}{'s' * (len(names) == 1)}" for verb, names in sites if names]:
        words += f", and {' while '.join(moves)}"
    return f"{words}. Unmet demand is {figure(row['unmet'])}." if row.get("unmet", 0) > 0 else f"{words}."


def _size(row: pd.Series, case: Case) -> str:
    shares = [] if pd.isna(row["change_percent"]) else [percent(row["change_percent"] / 100)]
    shares += [f"{name} {row[f'{name}_change_percent']:+.1f}%" for name in yardsticks(case.spec)[1:]]
    return money(case, abs(row["change"])) + f" ({', with '.join(shares)})" * bool(shares)


def _saving(row: pd.Series, case: Case) -> str:
    if pd.isna(saving := row.get("saving")):
        return ""
    return f", which {saving_words(case, saving, row[yardsticks(case.spec)[0]] + saving)}"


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


def cautions(
    records: Sequence[Record], chosen: Mapping[tuple[str, str], Record], warm: Sequence[str], spec: Model
) -> Iterator[str]:
    if spec.objectives and not any(setting.name == "versus" for setting in spec.settings):
        yield f"Each scenario has its own ideals, so scenarios are compared by {' and '.join(spec.objectives)}."
    records = [record for record in records if "costs" not in record and "short" not in record]
    for name in dict.fromkeys(record["entrant"] for record in records):
        runs, base = [record for record in records if record["entrant"] == name], chosen[BASE, name]
        gaps = [-spec.gap(run["in_base"], base["objective"]) for run in runs if "in_base" in run and base["objective"]]
        if name in warm and max(gaps, default=0) > NOISE:
            finding = f"A scenario's plan from {name} would beat the base plan by {percent(max(gaps))} in the base case"
            yield f"{finding}, so changes of that size are search noise. A larger budget lessens it."
        if (unproved := sum(run["status"] == "feasible" for run in runs)) and runs[0]["algorithm"] == "exact":
            yield f"In {unproved} of its {len(runs)} runs, {name} ran out of time before proving its plan optimal."
    if cold := [name for scenario, name in chosen if scenario == BASE and name not in warm]:
        yield f"Runs of {joined(cold)} do not start from the base plan, so their small changes may be search noise."
