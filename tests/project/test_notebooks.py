"""Each notebook runs in an empty folder, and the values that it computes bear out its section "What it shows".

To check a notebook, add assertions on its variables to `FINDINGS`. They run as its last cell. Compare numbers, with a
margin, and never a sentence. If a finding rests on random runs, give the notebook a line `SEED = 1` and take its seeds
from that: it is then run once with each of `SEEDS`. When an assertion fails, the notebook's text needs rewriting.
"""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient


def number(path):
    return path.name.partition("-")[0]


NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"), key=lambda path: int(number(path)))
SEEDS = (1, 1001, 2001)  # far apart, as replicates count up from the seed
ONE_SEED = [str(lesson) for lesson in range(11, 20)]  # these take long, and their effects are far larger than chance
SEED_LINE = re.compile(r"^SEED = 1\b", re.M)

FINDINGS = {
    "1": """
medians = study.tables["summary"].set_index("entrant")["median"]
assert medians["both"] < 0.92 * min(medians["chance only"], medians["memory only"])
values = variety.groupby("setting")["values"].last()
assert values["chance only"] > 7 and values["memory only"] < 1.5 < values["both"]
assert explorer.wait().algorithm == "hs"
""",
    "2": """
assert costs["Perl 1"].max() < 1.001 * costs["Perl 1"].min()
mean = excess.loc["mean"]
assert 5 < mean["published"] < 5.5 and 3 < mean["here"] < 7 and mean["here, equal evaluations"] < mean["here"]
assert excess["here, equal evaluations"].min() < 0
assert effort["evaluations"]["dynamic-hs"] > 3 * effort["evaluations"]["standard-hs"]
assert (costs.loc["hybrid"] < 1.001 * costs.min()).all()
assert rates.tables["tests"]["better"].isna().all()
""",
    "3": """
best, worst = table["hs", "gap %"], table["hs", "worst gap %"]
assert (table["exact", "status"] == "optimal").all()
assert best.iloc[0] < 1e-6 and best.between(-1e-6, 2).all() and (worst - best).max() > 0.5
assert runs["hs"].objective > 1.02 * runs["hybrid"].objective
""",
    "4": """
assert len(together.plan["warehouses"]) < len(sequential.plan["warehouses"])
assert together.breakdown["outbound"] > sequential.breakdown["outbound"]
behind = gaps["sequential"].unstack()
assert behind.iloc[0, 0] < 2 and 10 < behind.iloc[-1, -1] < 12
assert behind.diff().min(axis=None) > 0 and behind.T.diff().min(axis=None) > 0
assert (gaps["ea"] < gaps["sequential"]).all() and (published["ea"] < published["sequential"]).sum() == 18
assert averages.loc["here", "ea"].max() < 2
assert (averages.loc["published", "ea"] < averages.loc["published", "lagrangian"]).all()
assert study.runs.query("algorithm == 'lagrangian'")["status"].tolist() == ["optimal"] * 20
""",
    "5": """
assert 90 <= len(whole.front) <= 110
assert surface.r_squared < 0.7 and not surface.confirmation["real"]
assert all(runs[size]["exact"].status == "optimal" for size in (2, 3, 6))
fitness = table_2.xs("fitness", axis="columns", level=1)
excess = fitness["ga"] / fitness[["exact", "hybrid"]].min(axis="columns") - 1
assert excess.loc[:3].max() < 1e-9 and excess.loc[6:].between(0.005, 0.15).all(), excess
assert hypervolumes["ga"] < hypervolumes["hybrid"]
assert explorer.wait().front
""",
    "6": """
assert table_2["here", "gap %"].between(-1e-4, 1.1).all()
assert 1 - long_run.objective / optimum > table_2["here", "gap %"].max() / 100
assert table_5.loc["Average", "published"].round().tolist() == [601, 1_159_454, 619, 1_564_923]
assert table_5["here"].notna().all(axis=None) and table_5.loc["Average", ("here", "vmi", "price")] < 596
assert {*ours.loc["status"], *classroom.loc["status"]} == {"optimal"}
gains = [table["vmi"]["joint_profit"] / table["traditional"]["joint_profit"] - 1 for table in (ours, classroom)]
assert 0.0005 < gains[0] < 0.002 and 0.45 < gains[1] < 0.5
assert ours.loc["price"].nunique() == 1 and set(ours.loc["suppliers"]) == {"A B C D E F G"}
assert classroom.loc["suppliers"].nunique() == 2
assert all(classroom["vmi"][name] < classroom["traditional"][name] for name in ("price", "distributor_profit"))
assert taguchi.best["hmcr"] > 0.6 and taguchi.best["hms"] < 300 and taguchi.confirmation["real"]
""",
    "7": """
shares = taguchi.tables["anova"].set_index("source")["share_percent"]
assert shares[["hmcr", "par"]].min() > 1.5 * shares[["hms", "bandwidth"]].max()
assert all(tuner.confirmation["gain_percent"] < 6 for tuner in (taguchi, surface))
assert surface.best["par"] < 0.03
assert surface.tables["coefficients"].set_index("term").loc["hmcr × par", "coefficient"] > 0
textbook_wins = tests[tests["first"] == "textbook hs"].set_index("second")["a12"]
assert textbook_wins["default ga"] > 0.75 and textbook_wins[["tuned hs", "small ga"]].max() < 0.25
""",
    "8": """
assert result.plan["depots"]["id"].tolist() == ["Centre"]
assert 1.25 < outcomes["change_percent"]["Centre is sold"] < 1.35
assert set(outcomes["opened"][["Demand up 20%", "Fuel doubles"]]) == {"East, West"}
assert outcomes["status"]["Only West is left"] == "infeasible"
assert set(tornado.tables["tornado"]["input"][:2]) == {"distance_cost", "customers.demand"}
assert 0.13 < network.figures["saving"] / network.figures["today"] < 0.14 and len(network.plan["warehouses"]) == 10
assert 2.8 < by_number.tables["scenarios"].set_index("scenario")["change_percent"]["sites=6"] < 3.6
assert 0 < prices["change_percent"]["95% within 150 km"] < 1 and 2.2 < prices["change_percent"].iloc[-1] < 2.9
""",
    "9": """
ratio = table["annealing"] / table["hs"]
assert ratio[["location-routing", "network-design", "inventory-location"]].between(0.9, 1.1).all(), ratio
assert ratio["supplier-selection"] < 0.9
medians = sweep.runs.groupby("temperature")["objective"].median()
assert medians.idxmin() == 0 and medians[1] > 1.1 * medians[0]
assert explorer.wait().algorithm == "simulated_annealing"
""",
    "10": """
assert spread[1] < 0.5 < 1 < spread[0] and costs["loss, %"].between(0.5, 5).all()
by_count = study.tables["sites"].set_index("new_sites")["objective"]
assert by_count[1] - by_count[2] > by_count[4] - by_count[8] > 0 and len(chosen.plan["warehouses"]) < 8
assert len(three.plan["warehouses"]) == 3
""",
    "11": """
assert operators["both"] < operators["mutation only"] < operators["crossover only"]
assert takeovers["random"].mean() > 1.1 * takeovers.drop(columns="random").mean().max()
assert medians["sphere"]["blend"] < medians["sphere"].drop("blend").min() / 5
""",
    "12": """
assert rivals.ranks["entrant"].iloc[-1] == "random" and [file.stat().st_size > 0 for file in files] == [True] * 3
assert tuning.best["population"] < 25 and tuning.confirmation["real"]
""",
    "13": """
assert "".join(front.index) == "ABCDE" and front["crowding"].idxmin() == "B"
assert ((plans["contribution"] > 0) == (plans["rank"] == 1)).all() and found["hollow"] == 2 and found["convex"] >= 19
lead = medians.drop("random").min() - medians.loc["random"]
assert (medians.idxmax() == "mohs").all()
assert (lead > 2 * (medians.loc["mohs"] - medians.loc["nsga2"]).abs()).all()
""",
    "14": """
assert valid == 0 and locality["new legs"].round().to_dict() == {"insert": 3, "reverse": 2, "swap": 4}
assert gaps["reverse"] < gaps["insert"] < gaps["swap"] and gaps["random keys"] > 2 * gaps["reverse"]
""",
    "15": """
assert 1 / 170 < allowed < 1 / 100
assert prices["weight"][0.001] < BEST and prices["violation"][0.01] > 0.01 and prices["violation"][10] < 1e-6
assert feasible["Deb's rules"]["de"] > feasible["death penalty"]["de"]
assert feasible.loc["random"].nunique() == 1
assert gaps[["hs", "sa"]].min() > 5 * gaps["de"] and (slack > -0.005).tolist() == [True, True, False, False]
""",
    "16": """
assert optima.runs["objective"].round(3).nunique() > 20 and optima.summary["gap_percent"].item() < 10
assert 40 < optima.summary["evaluations"].item() / 1175 < 55
assert gaps.idxmax() == "descent" and gaps["alns"] < min(1, gaps["restarts"])
assert (counts.loc["tries"] / counts.loc["tries"].sum()).between(0.2, 0.5).all()
assert counts.loc["successes"].all()
""",
    "17": """
assert errors[["alone", "followers"]].min() > 100 * errors["both"]
assert inertia["settles"].tolist() == [True] * 4 + [False] * 2
assert inertia["median"][[0.1, 0.9, 1.0]].min() > 10 * inertia["median"].min()
assert gaps["both"] < gaps["distance only"] < gaps["pheromone only"] and gaps["pheromone only"] > 100
assert branches["herd"] < 2.3 and branches["both"] > 3
""",
    "18": """
assert errors[["timetable", "one fifth", "self-adaptive"]].max() < errors[["fixed, long", "fixed, short"]].min() / 100
assert recovery["timetable"] > 1 and recovery["one fifth"] < 1e-9 and trapped["one fifth"] > 3 * trapped["hs"]
""",
    "19": """
assert change["cost"] > 0.1 and change["distance"] < -0.1 and tuning.array == "L9(3^4)"
assert overall.query("second == 'random'")["better"].tolist() == ["tuned mohs", "nsga2"]
assert all(file.stat().st_size for file in files)
""",
    "20": """
assert -2.5 < check["difference_percent"]["All sites"] < -1.5 and -12 < check["difference_percent"]["Gdańsk"] < -11
assert 0.085 < figures["saving"] / figures["today"] < 0.095 and 1 < figures["payback_years"] < 2
assert set(case.names("warehouses", result.plan["warehouses"]["id"])) == {"Warsaw", "Poznań", "Gdańsk", "Kraków"}
assert 0.28 < (figures["today"] - figures["today_optimised"]) / figures["saving"] < 0.32
assert [plans[years].figures["investment"] for years in (1, 3, 10)] == [0, *[figures["investment"]] * 2]
""",
    "21": """
cheapest, safest = designs.loc[1], designs.loc[risk.safest]
assert (cheapest["sites"], safest["sites"]) == ("West, East", "West, East, Middle") and cheapest["best_share"] > 0.5
assert cheapest["mean"] < safest["mean"] and safest["p90"] < 0.9 * cheapest["p90"]
assert held.scenarios["regret"][1] == 0 < held.scenarios["regret"][2] and held.scenarios["unmet"][2] > 0
assert (held.tables["losses"]["objective"] > held.tables["losses"]["planned_exit"]).all()
assert risk.tables["sites"].query("share == 1")["id"].tolist() == ["West", "East"]
""",
}


def notebooks_and_seeds():
    for path in NOTEBOOKS:
        seeded = any(SEED_LINE.search(cell.source) for cell in nbformat.read(path, 4).cells)
        for seed in SEEDS if seeded and number(path) not in ONE_SEED else SEEDS[:1]:
            yield pytest.param(path, seed, id=f"{path.stem}-seed{seed}")


def execute(notebook, findings, folder, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(folder))
    for name in ("JUPYTER_DATA_DIR", "IPYTHONDIR"):  # the user's kernels and start-up files stay out
        monkeypatch.setenv(name, str(folder / name))
    notebook.cells.append(nbformat.v4.new_code_cell(findings))
    NotebookClient(notebook, timeout=600, store_widget_state=False, resources={"metadata": {"path": folder}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert not [output.text for output in outputs if output.get("name") == "stderr"]


@pytest.mark.slow
@pytest.mark.parametrize(("path", "seed"), list(notebooks_and_seeds()))
def test_a_notebook_runs_and_its_findings_hold(path, seed, tmp_path, monkeypatch):
    notebook = nbformat.read(path, 4)
    for cell in notebook.cells:
        cell.source = SEED_LINE.sub(f"SEED = {seed}", cell.source)
    execute(notebook, FINDINGS[number(path)], tmp_path, monkeypatch)


@pytest.mark.slow
def test_the_routing_notebook_reaches_the_optima_of_the_public_files(reference, tmp_path, monkeypatch):
    notebook = nbformat.read(NOTEBOOKS[1], 4)
    for cell in notebook.cells:
        cell.source = cell.source.replace("FOLDER = None", f"FOLDER = {str(reference('benchmarks', 'barreto'))!r}")
        cell.source = cell.source.replace("table_1.iterrows()", "table_1.iloc[[0, 4]].iterrows()")  # to be quick
    findings = 'assert costs.loc[["dynamic-hs", "hybrid"]].round(2).to_numpy().tolist() == [[203.98, 585.11]] * 2'
    execute(notebook, findings, tmp_path, monkeypatch)


def test_notebooks_are_lessons_stored_without_outputs_that_use_the_public_names():
    assert [number(path) for path in NOTEBOOKS] == list(FINDINGS)
    for path in NOTEBOOKS:
        cells = nbformat.read(path, 4).cells
        text = "\n".join(cell.source for cell in cells)
        assert all(part in text for part in ("**Question.**", "## What it shows", "## Exercises")), path.name
        assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells), path.name
        assert not re.search(r"(from|import) workbench\.|from workbench |(?<!wb)\.problem\b|\.spec\b", text), path.name


def solutions_to(path):
    return nbformat.read(path.parent / "solutions" / path.name, 4).cells


@pytest.mark.parametrize("path", NOTEBOOKS, ids=number)
def test_every_exercise_has_a_solution(path):
    lesson = "\n".join(cell.source for cell in nbformat.read(path, 4).cells)
    asked = re.findall(r"^(\d+)\. ", lesson.partition("## Exercises")[2], re.M)
    assert re.findall(r"^## Exercise (\d+)", "\n".join(cell.source for cell in solutions_to(path)), re.M) == asked


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=number)
def test_the_solutions_run_and_their_assertions_hold(path, tmp_path, monkeypatch):
    """They need no Jupyter, so they run in this process."""
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    code = "\n".join(cell.source for cell in solutions_to(path) if cell.cell_type == "code")
    assert "\nassert " in code
    exec(compile(code, f"solutions/{path.name}", "exec"), {"__name__": "__main__"})
