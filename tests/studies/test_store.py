"""A stored study reopens and resumes, and is never served a run that is out of date."""

import sqlite3
import sys
from contextlib import closing
from importlib import import_module, reload

import numpy as np
import pytest

import workbench as wb
from workbench.studies.execution.resuming import carry_out, fingerprint, finish
from workbench.studies.history import reopen
from workbench.studies.store import entries as store
from workbench.studies.store.database import store_path

QUICK = {"evaluations": 60, "workers": 1}
CELL = """
import numpy as np
import workbench as wb
WEIGHTS = np.array([{weight}])
def pick(genes):
    return genes.random() * WEIGHTS[0] * {factor}
@wb.algorithm()
def mine(search):
    while True:
        search.genes.evaluate(pick(search.genes))
        yield search.progress()
"""


def from_notebook(weight=1.0, factor=1.0, cell="cell 1"):
    names = {"__name__": "__main__"}
    exec(compile(CELL.format(weight=weight, factor=factor), cell, "exec"), names)
    return names["mine"]


@pytest.mark.parametrize("kind", ["compare", "taguchi", "rsm", "sweep", "what_if"])
def test_a_study_reopens_whole(routes, kind):
    study = getattr(wb, kind)(routes, replicates=1, **QUICK)
    again = reopen(study.id)
    assert again.to_dict() == study.to_dict() and again.result(1).plan == study.result(1).plan
    assert store.entries()[["runs", "total", "summary"]].to_numpy().tolist() == [[study.total] * 2 + [study.conclusion]]


def test_the_same_study_is_not_run_twice_unless_afresh_or_changed(routes):
    first = wb.compare(routes, "hs", replicates=2, **QUICK)
    again = wb.compare(routes, "hs", replicates=2, **QUICK)
    assert (again.id, again.reused) == (first.id, 2) and again.runs.equals(first.runs)
    assert wb.compare(routes, "hs", replicates=2, fresh=True, **QUICK).reused == 0
    assert wb.compare(routes.edit(vehicle_cost=1), "hs", replicates=2, **QUICK).reused == 0
    assert reopen(first.id).runs.equals(first.runs)


@pytest.mark.slow
def test_a_study_stopped_in_any_stage_resumes_to_the_same_end(routes):
    for whole in (
        wb.taguchi(routes, replicates=1, confirmations=2, **QUICK),
        wb.what_if(routes, lose_sites=True, **QUICK),
    ):
        for kept in (whole.total - 1, 2, 1, 0):
            with closing(sqlite3.connect(store_path())) as db, db:
                db.execute("DELETE FROM runs WHERE entry = ? AND run > ?", (whole.id, kept))
            partial = reopen(whole.id)
            assert not partial.finished and partial.conclusion != whole.conclusion and partial.to_dict()
            resumed = finish(partial, workers=1)
            assert resumed.reused == kept and resumed.conclusion == whole.conclusion


def test_a_reopened_study_continues_its_own_entry_or_says_why_not(routes):
    first, later = (wb.compare(routes, "hs", replicates=2, fresh=True, **QUICK) for _ in range(2))
    assert finish(reopen(first.id), workers=1).id == first.id != later.id
    own = wb.compare(routes, from_notebook(), replicates=1, **QUICK)
    with pytest.raises(wb.InputError, match="algorithm of your own"):
        finish(reopen(own.id), workers=1)
    assert len(store.entries()) == 3


def test_two_drivers_of_one_study_share_its_runs(routes):
    design = wb.compare(routes, "hs", replicates=4, **QUICK)
    store.delete(design.id)
    design = design.with_budget(design.budget)
    one, other = carry_out(design, workers=1), carry_out(design, workers=1)
    assert next(one).id == next(other).id
    assert list(one)[-1].runs.equals(list(other)[-1].runs) and store.entries()["runs"].tolist() == [4]


def test_a_changed_function_is_not_served_stored_runs(routes):
    def reused(**changes):
        return wb.compare(routes, from_notebook(**changes), replicates=1, **QUICK).reused

    assert [reused(), reused(cell="cell 9"), reused(factor=0.5), reused(weight=0.5)] == [0, 1, 0, 0]


def test_a_change_in_the_users_own_module_is_seen(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "my_moves.py").write_text("class Mover:\n    def step(self): return 1\n")
    moves = import_module("my_moves")

    @wb.algorithm()
    def mine(search):
        yield moves.Mover().step()

    before = fingerprint(mine.function)
    (tmp_path / "my_moves.py").write_text("class Mover:\n    def step(self): return 22\n")
    reload(moves)
    assert fingerprint(mine.function) != before


@pytest.mark.parametrize("budget", [{"evaluations": 5}, {"time_limit": 0.05}])
def test_runs_are_reused_only_while_what_the_algorithm_imports_gives_the_same(dial, tmp_path, monkeypatch, budget):
    """The change is in a module that the imported one imports, where no fingerprint looks."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "my_steps.py").write_text("from my_level import LEVEL\n")

    @wb.algorithm()
    def mine(search):
        import my_steps

        while True:
            search.genes.evaluate(np.array([my_steps.LEVEL]))
            yield search.progress()

    def study_at(level):
        (tmp_path / "my_level.py").write_text(f"LEVEL = {level}\n")
        for name in ("my_steps", "my_level"):
            sys.modules.pop(name, None)
        study = wb.compare(dial(), mine, replicates=2, workers=1, **budget)
        assert set(study.runs["objective"]) == {level}
        assert (study.reuse in study.notes) == bool(study.reused or study.outdated)
        return study.reused, study.outdated

    assert [study_at(level) for level in (5.0, 5.0, 3.0, 3.0)] == [(0, 0), (2, 0), (0, 2), (2, 0)]


def test_a_change_in_a_module_that_is_imported_inside_the_function_is_seen(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)

    def mine():
        from my_late_moves import step

        return step()

    prints = set()
    for size in (1, 2, 1):
        (tmp_path / "my_late_moves.py").write_text(f"def step(): return {size}\n")
        prints.add(fingerprint(mine))
    assert len(prints) == 2
