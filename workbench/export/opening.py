"""What a report and a workbook open with: the question, the answer, and the figures that a reader wants first."""

from collections.abc import Sequence

import pandas as pd

from workbench.core.case import Case
from workbench.core.distances import units
from workbench.core.result import Result, labelled, objective_name
from workbench.export.spreadsheets import workbook_bytes
from workbench.export.tables import pairs, result_tables
from workbench.plots.style import label, number
from workbench.studies.planning.wording import detail_sentences, recommendation
from workbench.studies.scenarios.design import BASE
from workbench.studies.scenarios.what_if import WhatIf
from workbench.studies.study import Study
from workbench.studies.words import asked, capital, figure, scenario_title, scenario_words


def question(cases: Sequence[Case]) -> list[str]:
    """The conditions and edits of each case. Where cases are several, they are named."""
    return [f"{case.name}. " * (len(cases) > 1) + sentence for case in cases for sentence in asked(case)]


def headline(result: Result) -> dict[str, str]:
    """The main figures in words. Sums of money from a thousand up have no decimals."""
    rounded = figure if "currency" in units(result.case) else number
    figures = {objective_name(result.case): rounded(result.objective)}
    if result.status == "optimal":
        figures["Status"] = "Optimal as asked" if asked(result.case) else "Proved optimal"
    elif result.gap is not None and result.gap < float("inf"):
        figures["Gap to bound"] = f"{result.gap:.2%}"
    else:
        figures["Status"] = "Feasible"
    for name, value in labelled(result)[1].items():
        figures[label(name)] = f"{value:.1%}" if name.startswith("share") else rounded(value)
    return figures


def result_workbook(result: Result) -> bytes:
    """The rows for people stand above those for programs, whose names start with a small letter."""
    sentences = {"Recommendation": recommendation(result), "Details": " ".join(detail_sentences(result)) or None}
    lead = {"Question": " ".join(asked(result.case)) or None} | sentences
    lead |= {capital(name): words for name, words in headline(result).items()}
    tables = result_tables(result)
    tables["summary"] = pd.concat([pairs(lead), tables["summary"]], ignore_index=True)
    return workbook_bytes(tables, opening="summary")


def scenario_definitions(study: WhatIf) -> pd.DataFrame:
    """Each scenario's title, its edits in words, and the name that it has in the study's tables."""
    rows = [
        (scenario_title(study.case, item), capital(scenario_words(study.case, item["edits"])), item["name"])
        for item in study.all_scenarios
    ]
    table = pd.DataFrame([("Base", "Nothing", BASE), *rows], columns=["scenario", "what_changes", "name_in_tables"])
    return table.drop_duplicates("name_in_tables")


def study_tables(study: Study) -> dict[str, pd.DataFrame]:
    """The study's tables, and last, so that those keep their places for programs, what it says in words."""
    rows = [*(("Question", text) for text in question(study.cases)), ("Conclusion", study.conclusion)]
    rows += [*(("Warning", text) for text in study.warnings), *(("Note", text) for text in study.notes)]
    rows.append(("Study", study.account))
    if isinstance(study, WhatIf):
        rows += [(row.scenario, row.what_changes) for row in scenario_definitions(study).iloc[1:].itertuples()]
    return {**study.tables, "conclusion": pd.DataFrame(rows, columns=["name", "value"], dtype=object)}
