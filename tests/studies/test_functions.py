"""The study functions share their keywords, and each still shows and checks all of its arguments by name."""

import doctest
import inspect
import pickle

import pytest

import workbench as wb
from workbench.studies.history import KINDS

SHARED = ["seed", "time_limit", "evaluations", "measure", "workers", "scheduler", "fresh", "watch", "parameters"]
OWN = {
    "compare": "cases algorithms replicates target",
    "taguchi": "case algorithm factors preset replicates confirmations",
    "rsm": "case algorithm factors design preset replicates confirmations",
    "sweep": "case algorithm factors replicates",
    "what_if": "case algorithms vary scale scenarios tornado swing lose_sites keep_sites preset replicates",
}


@pytest.mark.parametrize("name", OWN)
def test_the_signature_names_every_argument_and_the_function_pickles(name):
    function = getattr(wb, name)
    assert list(inspect.signature(function).parameters) == OWN[name].split() + SHARED
    assert pickle.loads(pickle.dumps(function)) is function


@pytest.mark.parametrize("name", OWN)
def test_a_mistyped_keyword_is_refused(routes, name):
    with pytest.raises(wb.InputError, match="parameter 'evalutions'"):
        getattr(wb, name)(routes, evalutions=10)


def test_arguments_go_by_keyword_or_position_as_the_signature_says(routes):
    study = wb.sweep(case=routes, algorithm="hs", factors={"par": [0, 1]}, replicates=1, evaluations=9, workers=1)
    assert study.runs["par"].tolist() == [0, 1]
    with pytest.raises(TypeError, match="too many positional"):
        wb.compare(routes, "hs", 5)


@pytest.mark.parametrize("kind", KINDS)
def test_the_example_of_each_study_class_runs(kind):
    example = doctest.DocTestParser().get_doctest(KINDS[kind].__doc__, {"wb": wb}, kind, None, None)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed
