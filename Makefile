PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

.PHONY: run lab test lint

run: $(VENV)/.installed
	$(BIN)/workbench app

lab: $(VENV)/.installed
	$(BIN)/jupyter lab notebooks

# The kernels are compiled first, so that two test processes do not both compile them.
test: $(VENV)/.installed-test
	$(BIN)/python -c "from workbench.ui.app.warmup import warm; warm()"
	$(BIN)/pytest -n 2 --dist loadfile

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
