"""Each notebook runs in an empty folder, and its output bears out what its text says."""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))

# The findings of each "What it shows", run as a last cell. If one fails, the text needs rewriting.
CLAIMS = {
    "1": """
assert study.conclusion.startswith("both was better than chance only and memory only")
assert variety.groupby("setting")["values"].last()[["chance only", "memory only"]].round().tolist() == [8, 1]
assert explorer.wait().algorithm == "hs"
""",
    "2": """
assert costs.iloc[0].drop("dynamic-hs, equal evaluations").round(2).nunique() == 1
hs, equal, similar, hybrid = (costs[name].iloc[1:] for name in entrants)
assert ((hybrid < similar) & (similar < 0.97 * hs) & (hs < equal)).all()
assert rates.conclusion.startswith("No difference shown")
""",
    "3": """
best, worst = table["best hs, gap %"], table["worst hs, gap %"]
assert (table["exact"] == "optimal").all()
assert abs(worst.iloc[0]) < 1e-6 and best.between(-1e-6, 1.2).all() and worst.max() > 2
assert runs["hs"].objective > 1.03 * runs["hybrid"].objective
""",
    "4": """
assert len(together.plan["warehouses"]) < len(sequential.plan["warehouses"])
assert together.breakdown["outbound"] > sequential.breakdown["outbound"]
low, dear, safe, both = gaps["sequential"]
assert low < 2 < min(dear, safe) and max(dear, safe) < both and round(both) == 11
assert (gaps["ea"] > gaps["sequential"].clip(lower=10)).all()
assert proofs["status"].tolist() == ["optimal"] * 4
""",
    "5": """
assert 90 <= len(whole.front) <= 110
assert runs[3]["exact"].status == runs[6]["exact"].status == "optimal"
excess = table["ga"] / table.min(axis="columns") - 1
assert excess[3] < 1e-9 and 0.01 < excess[6] < 0.06 and excess[9] > 0
assert hypervolumes["ga"] < hypervolumes["hybrid"]
assert explorer.wait().front
""",
    "6": """
assert {*ours.loc["status"], *classroom.loc["status"]} == {"optimal"}
gains = [table["vmi"]["joint_profit"] / table["traditional"]["joint_profit"] - 1 for table in (ours, classroom)]
assert round(gains[0], 3) == 0.001 and 0.45 < gains[1] < 0.5
assert ours.loc["price"].nunique() == 1 and set(ours.loc["suppliers"]) == {"A B C D E F G"}
assert classroom.loc["suppliers"].nunique() == 2
assert all(classroom["vmi"][name] < classroom["traditional"][name] for name in ("price", "distributor_profit"))
papers, usual = study.tables["summary"]["gap_percent"]
assert 15 < papers < 25 and usual < 6
""",
    "7": """
assert set(taguchi.tables["anova"].nlargest(2, "share_percent")["source"]) == {"hmcr", "par"}
assert taguchi.confirmation["real"] and surface.confirmation["real"] and surface.best["par"] == 0.02
interaction = surface.tables["coefficients"].set_index("term").loc["hmcr × par"]
assert interaction["p"] < 0.05 and interaction["coefficient"] > 0
assert tests["better"].tolist()[:3] == ["tuned hs", "default hs", "small ga"]
""",
    "8": """
assert result.plan["depots"]["id"].tolist() == ["Centre"]
assert round(outcomes["change_percent"]["Centre is sold"], 1) == 1.3
assert set(outcomes["opened"][["Demand up 20%", "Fuel doubles"]]) == {"East, West"}
assert outcomes["status"]["Only West is left"] == "infeasible"
assert set(tornado.tables["tornado"]["input"][:2]) == {"distance_cost", "customers.demand"}
""",
    "9": """
assert table["better"].fillna("").tolist() == ["annealing", "", "annealing", "", "hs"]
assert sweep.best == {"heat": 0}
assert explorer.wait().algorithm == "simulated_annealing"
""",
}


def execute(notebook, claims, folder, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(folder))
    for name in ("JUPYTER_DATA_DIR", "IPYTHONDIR"):  # the user's kernels and start-up files stay out
        monkeypatch.setenv(name, str(folder / name))
    notebook.cells.append(nbformat.v4.new_code_cell(claims))
    NotebookClient(notebook, timeout=600, store_widget_state=False, resources={"metadata": {"path": folder}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert not [output.text for output in outputs if output.get("name") == "stderr"]


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_and_shows_what_it_says(path, tmp_path, monkeypatch):
    execute(nbformat.read(path, 4), CLAIMS[path.name[0]], tmp_path, monkeypatch)


@pytest.mark.slow
def test_the_routing_lesson_takes_the_real_files(shared, tmp_path, monkeypatch):
    notebook = nbformat.read(NOTEBOOKS[1], 4)
    for cell in notebook.cells:
        cell.source = cell.source.replace("FOLDER = None", f"FOLDER = {str(shared / 'benchmarks' / 'barreto')!r}")
        cell.source = cell.source.replace(').set_index("file")', ').set_index("file").iloc[[0, 4]]')  # to be quick
    claims = 'assert costs["hybrid"].round(2).tolist() == [203.98, 585.11] and "paper: proposed" in costs'
    execute(notebook, claims, tmp_path, monkeypatch)


def test_notebooks_are_lessons_stored_without_outputs_that_use_the_public_names():
    assert [path.name[0] for path in NOTEBOOKS] == list(CLAIMS)
    for path in NOTEBOOKS:
        cells = nbformat.read(path, 4).cells
        text = "\n".join(cell.source for cell in cells)
        assert all(part in text for part in ("**Question.**", "## What it shows", "## Exercises")), path.name
        assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells), path.name
        assert not re.search(r"(from|import) workbench\.|from workbench |\.problem\b|\.spec\b", text), path.name
