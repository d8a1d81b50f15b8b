"""What goes into a paper: ranks over several cases, LaTeX tables, runs for IOHanalyzer, and charts as SVG."""

import json
import shutil
import subprocess
import zipfile
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import plotly.graph_objects as go
import pytest
from scipy import stats

import workbench as wb
from workbench.models import WITH_FUNCTIONS
from workbench.plots.panels import panels
from workbench.studies import statistics

NAMES = ["a_b & 50%", r"[x] #1 $y$ {z} ~^\input{no} <b>", "*Łódź Wałęsa 東京 α--β"]
QUICK = {"replicates": 2, "evaluations": 150, "workers": 1}


@pytest.fixture
def study():
    cases = [replace(wb.load(sample), name=name) for sample, name in zip(("sphere", "ackley"), NAMES, strict=False)]
    return wb.compare(cases, dict(zip(NAMES, ("random", "sa", "hs"), strict=True)), target=0.5, **QUICK)


def texts(figure, folder):
    root = ElementTree.parse(wb.save(figure, folder / "chart.svg")).getroot()
    return " ".join(node.text or "" for node in root.iter("{http://www.w3.org/2000/svg}text"))


def test_friedman_agrees_with_scipy_and_the_critical_difference_with_demsar():
    table = np.random.default_rng(1).integers(4, size=(9, 4)) + np.arange(4.0) // 2
    assert statistics.friedman_test(table)[1] == pytest.approx(stats.friedmanchisquare(*table.T).pvalue)
    assert statistics.critical_difference(14, 4) == pytest.approx(1.25, abs=0.005)  # his section 3.2.2


def test_mean_ranks_and_times_to_target_follow_from_the_runs(study):
    medians = study.runs.groupby(["case", "entrant"])["objective"].median()
    assert study.ranks.set_index("entrant")["mean_rank"].to_dict() == medians.unstack().rank(axis=1).mean().to_dict()
    hits = study.runs["objective"] <= 1.5 * study.runs.groupby("case")["objective"].transform("min")
    shares = 100 * hits.groupby(study.runs["entrant"]).mean()
    assert study.time_to_target.groupby("entrant")["reached_percent"].max().to_dict() == shares[shares > 0].to_dict()


def test_where_the_optimum_is_zero_the_target_is_a_distance():
    study = wb.compare(wb.load("himmelblau"), ["hybrid", "random"], replicates=2, evaluations=400, workers=1)
    assert study.summary["reached_target"].tolist() == [2, 0] and study.summary["gap_percent"].isna().all()


def test_latex_keeps_names_as_text_and_numbers_as_numbers(study, tmp_path):
    text = wb.save(study, tmp_path / "tables.tex").read_text(encoding="utf-8")
    assert r"a\_b \& 50\% & a\_b \& 50\% & $2$ & $2$ & " + f"${study.summary['best'][0]:.2f}$" in text
    assert r"\input" not in text and text.count(r"\begin{table}") == 3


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


def test_the_files_for_iohanalyzer_hold_each_run(study, tmp_path):
    with zipfile.ZipFile(wb.save(study, tmp_path / "runs.ioh.zip")) as archive:
        described = [name for name in archive.namelist() if name.endswith(".json")]
        assert len(described) == 6
        for name in described:
            about = json.loads(archive.read(name))
            (scenario,) = about["scenarios"]
            _, *runs = archive.read(f"{name.partition('/')[0]}/{scenario['path']}").split(b"evaluations raw_y\n")
            records = study.groups[about["function_name"]][about["algorithm"]["name"]]
            for text, listed, record in zip(runs, scenario["runs"], records, strict=True):
                counts, values = np.array(text.split(), float).reshape(-1, 2).T
                assert (np.diff(counts) > 0).all() and (np.diff(values) <= 0).all()
                assert (counts[-1], values[-1]) == (listed["evals"], listed["best"]["y"]) == (150, record["objective"])


@pytest.mark.slow
def test_a_chart_is_saved_as_svg_with_its_names_as_text(study, tmp_path):
    shown = texts(wb.plots.study(study)["ranks"], tmp_path)
    assert all(name in shown for name in NAMES) and "Critical difference" in shown
    with pytest.raises(wb.InputError, match=r"ending in \.svg"):
        wb.save(wb.plots.study(study)["ranks"], tmp_path / "chart.png")
    with pytest.raises(wb.InputError, match="pie"):
        wb.save(go.Figure(go.Pie(values=[1])), tmp_path / "chart.svg")


def charts_of(model):
    result = wb.solve(wb.generate(model), "hs", evaluations=600)
    common = [wb.plots.convergence, wb.plots.breakdown, wb.plots.map]
    common += [wb.plots.front, wb.plots.hypervolume] * bool(result.front)
    blocks = [draw(result) for draw in common] + [block for panel in panels(model) for block in panel.draw(result)]
    return [block for block in blocks if isinstance(block, go.Figure)]


@pytest.mark.slow
def test_every_chart_can_be_saved_as_svg(study, tmp_path):
    case, levels = study.case, {"hmcr": [0.5, 0.9], "hms": [3, 9]}
    studies = [study, wb.taguchi(case, **QUICK), wb.rsm(case, **QUICK), wb.sweep(case, "hs", levels, **QUICK)]
    studies.append(wb.tune(case, runs=40, evaluations=50, workers=1))
    studies.append(wb.what_if(wb.load("classroom-routes"), "hs", **QUICK))
    charts = [chart for each in studies for chart in wb.plots.study(each).values()]
    charts += [wb.plots.landscape(wb.load("himmelblau")), *(c for model in WITH_FUNCTIONS for c in charts_of(model))]
    for chart in charts:
        shown = texts(chart, tmp_path)
        assert shown.strip() and (chart.layout.title.text or "")[:12] in shown
