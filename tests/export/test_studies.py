"""An export says what was asked, what was concluded, and whether the study was finished."""

import io
import zipfile
from dataclasses import replace
from html import unescape

import numpy as np
import openpyxl
import pandas as pd
import pytest

import workbench as wb
from workbench.export.saving import writers
from workbench.plots.style import column_words, decimals
from workbench.studies.store import entries
from workbench.studies.words import asked

QUICK = {"replicates": 2, "evaluations": 100, "workers": 1}


@pytest.fixture
def study():
    return wb.compare([wb.load("sphere"), wb.load("ackley")], ["hybrid", "hs"], **QUICK)


@pytest.fixture(scope="module")
def restricted():
    case = wb.load("classroom-routes")
    depots, customers = case.tables.values()
    case = case.edit({"customers": customers.assign(demand=customers["demand"] * 0.5)}, vehicle_cost=7)
    depots["status"] = ["closed", *[None] * (len(depots) - 1)]
    return case.edit({"depots": depots, "customers": customers.assign(demand=customers["demand"] * 0.8)}, max_sites=2)


def text_of(data):
    if data.startswith(b"PK"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        data = b"".join(map(archive.read, archive.namelist()))
    return unescape(data.decode(errors="replace"))


def test_a_case_keeps_its_question_through_edits_files_and_the_store(restricted, here):
    conditions, edits = asked(restricted)
    assert f"{restricted.names('depots', restricted.ids('depots'))[0]} forced closed" in conditions
    assert "at most 2" in conditions and "demand -20%" in edits and "vehicle cost 7" in edits
    result = wb.solve(restricted, "hs", evaluations=200)
    for again in (wb.load_result(wb.save(result, "plan.json")), entries.load_result(entries.save_result(result))):
        assert asked(again.case) == [conditions, edits]
    assert asked(wb.load("classroom-routes")) == []
    assert "vehicle cost 7" in asked(wb.load("classroom-routes", vehicle_cost=7))[0]


def test_reports_and_workbooks_open_with_the_question_and_qualify_a_proof(restricted, here):
    result = replace(wb.solve(restricted, "hs", evaluations=200), status="optimal")
    for value in (result, wb.compare(restricted, ["hs", "ga"], **QUICK)):
        header = unescape(wb.save(value, "a.html").read_text(encoding="utf-8").partition("</header>")[0])
        assert all(sentence in header.partition('class="conclusion"')[0] for sentence in asked(restricted))
        sheet = openpyxl.load_workbook(wb.save(value, "a.xlsx")).active
        assert sheet["B2"].value.startswith(asked(restricted)[0])
        words = f"{header} {list(sheet.values)}".lower()
        assert words.count("proved optimal") == words.count("proved optimal under")


def test_a_study_gives_its_question_on_the_command_line_and_in_a_notebook(restricted, cli):
    study = wb.compare(restricted, "hs", **QUICK)
    for shown in (cli("history", "show", study.id).stdout, unescape(study._repr_html_())):
        assert all(sentence in shown for sentence in asked(restricted))


def test_a_workbook_and_a_folder_hold_the_conclusion(study, here):
    assert openpyxl.load_workbook(wb.save(study, "a.xlsx")).active["B2"].value == study.conclusion
    assert study.conclusion in pd.read_csv(wb.save(study, "tables") / "conclusion.csv")["value"].tolist()


@pytest.mark.parametrize("done", [1, 5])
def test_every_export_of_an_unfinished_study_says_so(study, done):
    for value in (study, replace(study, records=study.records[:done])):
        said = {suffix: "is unfinished" in text_of(write(value)) for suffix, write in writers(value).items()}
        assert said == dict.fromkeys(said, not value.finished)


def test_a_report_charts_each_case_by_name(study, here):
    page = wb.save(study, "a.html").read_text(encoding="utf-8")
    assert [page.count(f'({case.name})"') for case in study.cases] == [3, 3]


def test_iohinspector_reads_every_run_and_no_plan_before_its_time(here):
    from iohinspector import DataManager

    @wb.algorithm()
    def idle(search):
        yield search.progress()

    study = wb.compare(wb.load("classroom-routes"), ["hybrid", "hs", idle], **QUICK)
    zipfile.ZipFile(wb.save(study, "runs.ioh.zip")).extractall("runs")
    manager = DataManager()
    manager.add_folder("runs")
    rows = manager.load(monotonic=False, include_meta_data=True).to_pandas()
    runs = rows.groupby(["algorithm_name", "run_id"])["raw_y"]
    assert runs.ngroups == study.total and np.isfinite(rows["raw_y"]).all()
    for name, records in study.groups["classroom-routes"].items():
        for number, record in enumerate(records, 1):
            values = runs.get_group((name, number)).tolist()
            if record["objective"] is None:
                assert min(values) > study.runs["objective"].max()
            else:
                first_at, _, first = record["curve"][0]
                assert values[-1] == pytest.approx(record["objective"]) and (values[0] > first) == (first_at > 1)


def test_a_large_number_leaves_the_small_ones_of_its_column_readable():
    cells = pd.Series([0.0023, 12.5, 0.0, 12345.678])
    assert column_words("p", cells) == ["0.0023", "12.50", "0", "12,345.68"] and decimals(cells) is None
    assert column_words("cost", pd.Series([1.5, 20.0])) == ["1.50", "20.00"]
