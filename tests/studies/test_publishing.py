"""What goes into a paper: ranks over several cases, LaTeX tables and charts as files."""

import select
import shutil
import socket
import subprocess
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import plotly.graph_objects as go
import pytest
from scipy import stats

import workbench as wb
from workbench.studies import statistics

NAMES = ["a_b & 50%", r"[x] #1 $y$ {z} ~^\input{no} <b>", "*Łódź Wałęsa 東京 α--β"]
QUICK = {"replicates": 2, "evaluations": 150, "workers": 1}


@pytest.fixture
def study():
    cases = [replace(wb.load(sample), name=name) for sample, name in zip(("sphere", "ackley"), NAMES, strict=False)]
    return wb.compare(cases, dict(zip(NAMES, ("random", "sa", "hs"), strict=True)), **QUICK)


def texts(figure, folder):
    root = ElementTree.parse(wb.save(figure, folder / "chart.svg")).getroot()
    return " ".join(node.text or "" for node in root.iter("{http://www.w3.org/2000/svg}text"))


def test_friedman_agrees_with_scipy_and_the_critical_difference_with_demsar():
    table = np.random.default_rng(1).integers(4, size=(9, 4)) + np.arange(4.0) // 2
    assert statistics.friedman_test(table)[1] == pytest.approx(stats.friedmanchisquare(*table.T).pvalue)
    assert statistics.critical_difference(14, 4) == pytest.approx(1.25, abs=0.005)  # his section 3.2.2


def test_mean_ranks_and_times_to_target_follow_from_the_runs():
    study = wb.compare([wb.load("sphere"), wb.load("ackley")], ["random", "sa", "hs"], target=15, **QUICK)
    medians = study.runs.groupby(["case", "entrant"])["objective"].median()
    assert study.ranks.set_index("entrant")["mean_rank"].to_dict() == medians.unstack().rank(axis=1).mean().to_dict()
    hits = study.runs["error"] <= 15
    shares = 100 * hits.groupby(study.runs["entrant"]).mean()
    assert study.time_to_target.groupby("entrant")["reached_percent"].max().to_dict() == shares[shares > 0].to_dict()


def test_where_the_optimum_is_zero_the_target_is_a_distance():
    study = wb.compare(wb.load("himmelblau"), ["hybrid", "random"], replicates=2, evaluations=400, workers=1)
    assert study.summary["reached_target"].tolist() == [2, 0] and study.summary["gap_percent"].isna().all()


def test_latex_keeps_names_as_text_and_numbers_as_numbers(study, tmp_path):
    text = wb.save(study, tmp_path / "tables.tex").read_text(encoding="utf-8")
    assert r"a\_b \& 50\% & a\_b \& 50\% & $2$ & $2$ & $100$ & " + f"${study.summary['best'][0]:.2f}$" in text
    assert r"\input" not in text and text.count(r"\begin{table}") == 4


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_of_every_kind_of_study_compiles(study, tmp_path):
    letters = "".join(map(chr, range(0x20, 0x250)))
    case, routes = study.case, wb.load("classroom-routes")
    studies = [study, wb.taguchi(case, **QUICK), wb.rsm(case, **QUICK), wb.sweep(replace(case, name=letters), **QUICK)]
    studies.append(wb.tune(case, "ga", runs=130, evaluations=20, workers=1))
    studies.append(wb.what_if(routes, "hs", scenarios={NAMES[0]: ["customers.demand*1.1"]}, tornado=True, **QUICK))
    for each in studies:
        wb.save(each, tmp_path / "tables.tex")
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "tables.tex"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace", check=False)
        assert done.returncode == 0, done.stdout[-800:]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not installed")
def test_a_chart_is_saved_with_its_names_as_text_and_fetches_nothing(study, tmp_path):
    chart = wb.plots.study(study)["ranks"]
    shown = texts(chart, tmp_path)
    assert all(name in shown for name in NAMES)
    assert wb.save(chart, tmp_path / "chart.pdf").read_bytes().startswith(b"%PDF")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        chart.add_layout_image(source=f"http://127.0.0.1:{listener.getsockname()[1]}/a.png", sizex=1, sizey=1)
        assert wb.save(chart, tmp_path / "chart.png").read_bytes().startswith(b"\x89PNG")
        assert not select.select([listener], [], [], 0)[0]


def test_a_chart_is_refused_without_chrome_or_with_a_wrong_suffix(tmp_path, monkeypatch):
    monkeypatch.setenv("BROWSER_PATH", str(tmp_path / "absent"))
    for name, remedy in (("chart.svg", "plotly_get_chrome"), ("chart.gif", r"\.pdf")):
        with pytest.raises(wb.InputError, match=remedy):
            wb.save(go.Figure(), tmp_path / name)
    assert not list(tmp_path.iterdir())
