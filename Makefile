PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

PYTEST := $(BIN)/pytest -n 2 --dist loadfile

.PHONY: run lab kernels test test-all test-floors lint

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

# The quick suite, or the TESTS that are named, with the lowest version of each dependency that pyproject.toml allows.
FLOORS ?= .venv-floors
TESTS ?= tests
test-floors:
	$(PYTHON) -m venv --clear $(FLOORS)
	$(FLOORS)/bin/python -m pip install --quiet uv
	$(FLOORS)/bin/uv pip install --quiet --python $(FLOORS) --resolution lowest-direct --editable ".[test]"
	NUMBA_CACHE_DIR=$(FLOORS)/kernels $(FLOORS)/bin/pytest -m "not slow" $(TESTS)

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
