PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

PYTEST := $(BIN)/pytest -n 2 --dist loadfile

.PHONY: run lab kernels test test-all lint

run: $(VENV)/.installed
	$(BIN)/workbench app

lab: $(VENV)/.installed
	$(BIN)/jupyter lab notebooks

# The kernels are compiled first, so that two test processes do not both compile them.
kernels: $(VENV)/.installed-test
	$(BIN)/python -c "from workbench.ui.app.warmup import warm; warm()"

test: kernels
	$(PYTEST) -m "not slow"

# The quick suite, and then the rest: browsers, notebooks, packaging and other slow tests.
test-all: test
	$(PYTEST) -m slow

lint: $(VENV)/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-test: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[test]"
	touch $@ $(VENV)/.installed
