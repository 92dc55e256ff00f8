PYTHON ?= python3
# Which tests `make test` runs: quick, slow or all.
TESTS ?= quick
VENV := .venv
BIN := $(VENV)/bin

MARKS_quick := not slow
MARKS_slow := slow
MARKS_all := slow or not slow

.PHONY: run test check format openapi benchmark

run: $(VENV)/.run
	$(BIN)/fractile serve $(ARGS)

# Each worker has a core, and threads of its own would only contend.
test: export OMP_NUM_THREADS = 1
# The tests start many processes, and without bytecode each would compile the source again.
test: export PYTHONDONTWRITEBYTECODE =

test: $(VENV)/.dev
	$(BIN)/pytest -n auto -m "$(or $(MARKS_$(TESTS)),$(error TESTS is quick, slow or all))" $(ARGS)

check: $(VENV)/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/python -m fractile_service.http.openapi | diff -q - openapi/openapi.json \
		|| { echo "openapi/openapi.json is stale: run 'make openapi'"; exit 1; }

format: $(VENV)/.dev
	$(BIN)/ruff check --fix-only
	$(BIN)/ruff format

openapi: $(VENV)/.run
	$(BIN)/python -m fractile_service.http.openapi > openapi/openapi.json

benchmark: $(VENV)/.dev
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[peers]'
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
		|| { echo "Fractile needs Python 3.11 or later: try 'make PYTHON=python3.12'"; exit 1; }
	$(PYTHON) -m venv $(VENV) || { rm -rf $(VENV); exit 1; }

$(VENV)/.run: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[grids,parquet]'
	touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[dev]'
	touch $@ $(VENV)/.run
