PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

# uv installs in seconds. constraints.txt holds the tested versions, and pyproject.toml the allowed ranges.
INSTALL := $(BIN)/uv pip install --quiet --compile-bytecode
PYTEST := $(BIN)/pytest -n 2 --dist loadfile

.PHONY: run lab kernels test test-all test-floors test-newest constraints lint

run: $(VENV)/.installed
	$(BIN)/workbench app

lab: $(VENV)/.installed
	$(BIN)/jupyter lab notebooks

# The kernels are compiled first, so that two test processes do not both compile them.
kernels: $(VENV)/.installed-test
	$(BIN)/python -c "from workbench.ui.app.warmup import warm; warm()"

test: kernels
	$(PYTEST) -m "not slow"

# The quick suite, and then the rest: browsers, notebooks, packaging and long cross-checks.
test-all: test
	$(PYTEST) -m slow

# The quick suite, or the TESTS that are named, with the lowest or the newest versions that pyproject.toml allows.
TESTS ?= tests
test-floors: RESOLUTION := lowest-direct
test-newest: RESOLUTION := highest
test-floors test-newest: test-%: | $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv-$*
	$(INSTALL) --python .venv-$* --resolution $(RESOLUTION) --editable ".[test]"
	NUMBA_CACHE_DIR="$(CURDIR)/.venv-$*/kernels" .venv-$*/bin/pytest -m "not slow" $(TESTS)

# Record the versions with which the quick suite has just passed.
constraints: test-newest
	$(BIN)/uv pip freeze --quiet --python .venv-newest --exclude-editable > constraints.txt

lint: $(VENV)/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/uv:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet uv

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) --python $(VENV) --constraints constraints.txt --editable .
	touch $@

$(VENV)/.installed-test: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) --python $(VENV) --constraints constraints.txt --editable ".[test]"
	touch $@ $(VENV)/.installed
