"""The conclusion of a what-if study, and what to bear in mind when reading it."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from workbench.core.case import Model
from workbench.core.display import cell_text
from workbench.studies.execution.jobs import Record
from workbench.studies.scenarios.design import BASE
from workbench.studies.scenarios.tables import yardsticks
from workbench.studies.study import joined, percent

NOISE = 1e-6


def measure_name(spec: Model) -> str:
    """The first yardstick in words."""
    name = yardsticks(spec)[0]
    return spec.objective.lower() if name == "objective" else name.replace("_", " ")


def verdict(tables: Mapping[str, pd.DataFrame], algorithm: str, spec: Model) -> str:
    rows = tables["scenarios"][tables["scenarios"]["algorithm"] == algorithm]
    by = f"With {algorithm}, the" if len(rows) < len(tables["scenarios"]) else "The"
    base, rows = rows[rows["scenario"] == BASE].iloc[0], rows[rows["scenario"] != BASE]
    if pd.isna(value := base[yardsticks(spec)[0]]):
        sentences = [f"{by} base case has no plan: {base['reason']}"]
    else:
        sentences = [f"{by} base {measure_name(spec)} is {cell_text(value)}.", *_extremes(rows, spec)]
    if "sites" in tables:
        sentences += _cheapest(tables["sites"][tables["sites"]["algorithm"] == algorithm], spec)
    if failed := int((rows["reason"].notna()).sum()):
        sentences.append(f"{failed} of the {len(rows)} scenarios {'has' if failed == 1 else 'have'} no plan.")
    gaps = tables.get("grid", pd.DataFrame()).filter(like="_gap_percent").mean().dropna().sort_values(kind="stable")
    if len(gaps):
        each = ", ".join(f"{name.removesuffix('_gap_percent')} {gap:.2f}%" for name, gap in gaps.items())
        sentences.append(f"Mean gaps to the best plan of each scenario: {each}.")
    return " ".join(sentences)


def _cheapest(rows: pd.DataFrame, spec: Model) -> Iterator[str]:
    """The best of the numbers of sites that were tried."""
    name = yardsticks(spec)[0]
    for _, row in rows.dropna(subset=name).sort_values(name, kind="stable").head(1).iterrows():
        distance = row.get("mean_distance")
        reach = "" if pd.isna(distance) else f", at a mean distance of {cell_text(distance)}"
        yield f"Of the numbers of sites tried, '{row['scenario']}' costs least: {cell_text(row[name])}{reach}."


def _extremes(rows: pd.DataFrame, spec: Model) -> Iterator[str]:
    rows = rows.dropna(subset="change").sort_values("change", kind="stable")
    moves = []
    for verb, side in (("rises", rows[rows["change"] > 0].tail(1)), ("falls", rows[rows["change"] < 0].head(1))):
        for _, row in side.iterrows():
            size = (
                cell_text(abs(row["change"]))
                if pd.isna(row["change_percent"])
                else percent(row["change_percent"] / 100)
            )
            others = [f", with {name} {row[f'{name}_change_percent']:+.1f}%" for name in yardsticks(spec)[1:]]
            moves.append(f"{verb} most under '{row['scenario']}' (by {size}{''.join(others)})")
    if len(rows):
        yield f"It {' and '.join(moves)}." if moves else "No scenario changes it."


def cautions(
    records: Sequence[Record], chosen: Mapping[tuple[str, str], Record], warm: Sequence[str], spec: Model
) -> Iterator[str]:
    if spec.objectives:
        yield f"Each scenario has its own ideals, so scenarios are compared by {' and '.join(spec.objectives)}."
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
