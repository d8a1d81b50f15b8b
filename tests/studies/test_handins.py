"""A class's files give one complete table, whatever is wrong with some of them."""

import json

import pytest

import workbench as wb
from workbench.core.algorithm import Budget
from workbench.studies.arguments import Setup
from workbench.studies.execution import handins

QUICK = {"replicates": 2, "evaluations": 30, "workers": 1}
TEXT = """import sys, random, workbench as wb
{top}
@wb.algorithm(wb.Parameter("size", default=1, low=1, high=9, help=""))
def mine(search, size):
    while True:
        {step}
        yield search.progress()
"""
GUESS = "search.genes.evaluate(search.genes.random())"


@pytest.fixture
def hand_in(tmp_path):
    def write(name, top="", step=GUESS):
        path = tmp_path / "class" / f"{name}.py"
        path.parent.mkdir(exist_ok=True, parents=True)
        path.write_text(TEXT.format(top=top, step=step), encoding="utf-8")
        return path

    return write


@pytest.mark.slow
def test_a_class_gives_one_complete_table_on_the_command_line(cli, hand_in):
    """It has more rows than other tables are cut to."""
    for number in range(18):
        hand_in(f"student{number}", top="print('loaded')", step=f"print({GUESS})")
    folder = hand_in("raises", step=f"{GUESS}; [][1]").parent
    hand_in("idle", step="pass")
    words = ["compare", "classroom-routes", "sphere", "--algorithms", f"hs,{folder}", "--evaluations", 20]
    words += ["--replicates", 1, "--workers", 1]
    data = json.loads(cli(*words, "--json").stdout)
    assert len(data["summary"]) == 42 and {row["entrant"] for row in data["standings"][-2:]} == {"idle", "raises"}
    assert {row["entrant"] for row in data["summary"] if row["feasible_percent"] < 100} == {"idle", "raises"}
    assert cli(*words).stdout.count("student17 ") >= 3


@pytest.mark.parametrize(
    ("top", "step", "place"),
    [
        ("import absent_module", GUESS, "bad.py, line 2"),
        ("def (", GUESS, "bad.py, line 2"),
        ("sys.exit(0)", GUESS, "bad.py, line 2"),
        ("while True: pass", GUESS, "bad.py, line 2"),
        ("wb.algorithm = lambda *_: print", GUESS, "bad.py:"),
        ("", f"{GUESS}; [][1]", "bad.py, line 6"),
        ("", "exit()", "bad.py, line 6"),
        ("", "input()", "bad.py, line 6"),
        ("", "search.genes.evaluate([1])", "bad.py, line 6"),
        ("", "while True: search.genes.random()", "bad.py, line 6"),
        ("", "return", "bad.py:"),
    ],
)
def test_a_fault_is_a_failed_run_with_its_place_and_ranks_last(routes, hand_in, monkeypatch, top, step, place):
    monkeypatch.setattr(wb, "algorithm", wb.algorithm)  # one of the files replaces it
    monkeypatch.setattr(handins, "PATIENCE", 0.2 if "while" in top + step else handins.PATIENCE)
    study = wb.compare(routes, [hand_in("bad", top, step), "random"], **QUICK)
    failed = study.runs.query("entrant == 'bad'")
    assert set(failed["status"]) == {"failed"} and failed["reason"].str.startswith(place).all()
    assert study.standings["entrant"].tolist() == ["random", "bad"] and wb.plots.study(study)


def test_a_crash_of_a_decorated_function_is_a_failed_run_too(routes):
    @wb.algorithm()
    def unlucky(search):
        search.genes.evaluate(search.genes.random() * (1 // (search.request.seed - 1)))
        yield search.progress()

    assert wb.compare(routes, [unlucky], **QUICK).runs["status"].tolist()[0] == "failed"
    with pytest.raises(wb.WorkbenchError, match=r"test_handins\.py, line"):
        wb.compare(routes, [unlucky], **QUICK | {"replicates": 1})


@pytest.mark.parametrize("budget", [{"evaluations": 30}, {"time_limit": 0.05}])
def test_only_an_entrant_that_ignores_its_seed_is_said_not_to_repeat(hand_in, budget):
    steady = hand_in("steady", "calls = []", f"calls.append(1); {GUESS[:-1]} / len(calls) * search.fraction)")
    wild = hand_in("wild", step=f"{GUESS[:-1]} * random.random())")
    study = wb.compare(wb.load("sphere"), [steady, wild], replicates=4, workers=1, **budget)
    assert [note.split()[0] for note in study.notes] == ["wild"]


def test_files_take_parameters_and_neighbours_and_a_changed_one_is_run_anew(routes, hand_in):
    first, second = hand_in("ann/work", "from helper import ann"), hand_in("ben/work", "from helper import ben")
    for file in (first, second):
        file.with_name("helper.py").write_text(f"{file.parent.name} = 1")
    entrants = f"{first}:size=2,{second}"
    study = wb.compare(routes, entrants, **QUICK)
    assert study.runs["size"].tolist() == [2, 1, 2, 1] and study.summary["plans"].tolist() == [2, 2]
    assert wb.compare(routes, entrants, **QUICK).reused == 4
    hand_in("ben/work", "# changed")
    assert wb.compare(routes, entrants, **QUICK).reused == 0
    with pytest.raises(wb.InputError, match="absent"):
        wb.compare(routes, "hs,absent.py")


def test_an_entrant_that_changes_the_bounds_spoils_no_other_run(hand_in):
    case, careless = wb.load("sphere"), hand_in("careless", step=f"search.genes.lower += 0.1; {GUESS}")
    expected = [wb.solve(case, "random", evaluations=30, seed=seed).objective for seed in (1, 2)]
    assert wb.compare(case, [careless, "random"], **QUICK).runs["objective"][1::2].tolist() == expected


def test_a_design_made_as_the_app_makes_it_runs_no_file(routes, hand_in, tmp_path):
    file = hand_in("visitor", f"open({str(tmp_path / 'ran')!r}, 'w').close()")
    for entrant in (str(file), str(file.parent)):
        with pytest.raises(wb.InputError):
            wb.compare.design(Setup(1, Budget()), routes, [entrant])
    assert not (tmp_path / "ran").exists()


@pytest.mark.slow
def test_two_workers_give_the_runs_of_one_with_neighbours_and_faults_too(routes, hand_in):
    hand_in("good", "from _helper import ready").with_name("_helper.py").write_text("ready = True")
    hand_in("exits", step="exit()")
    folder = hand_in("broken", "def (").parent
    one, two = (wb.compare(routes, folder, **QUICK | {"workers": n}, fresh=True).runs for n in (1, 2))
    assert two.drop(columns="seconds").equals(one.drop(columns="seconds"))
    assert two["status"].tolist() == ["failed", "failed", "feasible"] * 2
