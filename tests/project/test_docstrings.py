"""`help()` is enough for every public name: it explains each argument, and its example runs."""

import doctest
import inspect
import re

import pytest

import workbench as wb

PUBLIC = {name: getattr(wb, name) for name in dir(wb) if name != "plots"}
PUBLIC |= {f"plots.{name}": getattr(wb.plots, name) for name in wb.plots.__all__} | {"Case.edit": wb.Case.edit}


@pytest.mark.parametrize("name", [name for name, value in PUBLIC.items() if inspect.isfunction(value)])
def test_each_argument_is_explained(name):
    for argument in inspect.signature(PUBLIC[name]).parameters.keys() - {"self"}:
        assert re.search(rf"^ +\**(\w+, )*{argument}(, \w+)*: ", PUBLIC[name].__doc__, re.MULTILINE), argument


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {"wb": wb}, name, None, None)
    outcome = doctest.DocTestRunner(optionflags=doctest.IGNORE_EXCEPTION_DETAIL).run(example)
    assert outcome.attempted and not outcome.failed
