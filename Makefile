PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed
LOWEST := .local/lowest
QUICK := $(addprefix tests/,account bids market portfolio tables sources/formats desk/test_gates.py desk/test_judge.py)

.PHONY: install run ui test test-quick test-system test-lowest cluster bench pins

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	@echo "1/2 Making the environment $(VENV)"
	@test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	@$(BIN)/python -m pip install --quiet uv
	@echo "2/2 Installing and compiling Airflow, the solvers and rvpp. The first time, this takes some minutes"
	@$(BIN)/uv pip install --compile-bytecode --python $(BIN)/python --constraint constraints.txt --editable '.[dev]'
	@$(BIN)/python -m compileall -q plugins
	@touch $@

run: install  ## The day-ahead DAG on SQLite and simulated data, for the next open gate
	$(BIN)/python -m scripts.run_demo

ui: install  ## Airflow on loopback, with two weeks of simulated, settled days
	$(BIN)/python -m scripts.ui

test: install  ## Lint, types, and the tests that start no Airflow server
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --dist loadgroup -m 'not system'

test-quick: install  ## The tests of the account, the bids and the readers, in about a minute
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto $(QUICK)

test-system: install  ## A real scheduler, Chromium, an installed wheel and the Celery cluster
	$(BIN)/pytest -q -m system

test-lowest: install  ## The tests of `make test`, at the lowest versions that pyproject.toml allows
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/python -m scripts.floors > $(LOWEST)/floors.txt
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(LOWEST)/bin/python --constraint $(LOWEST)/floors.txt --editable '.[dev]'
	OPENBLAS_NUM_THREADS=1 $(LOWEST)/bin/pytest -q -n auto --dist loadgroup -m 'not system'

cluster: install  ## PostgreSQL, Redis, S3 and two Celery workers on loopback, at full size
	$(BIN)/python -m tests.benchmarks cluster

bench: install  ## Every measured figure, or some: make bench ONLY="day solver"
	$(BIN)/uv pip install --quiet --python $(BIN)/python --constraint constraints.txt --target .local/bench pypsa
	$(BIN)/python -m tests.benchmarks $(ONLY)

pins: install  ## Pin the dependencies anew
	$(BIN)/uv pip compile --quiet pyproject.toml --all-extras --universal --python-version 3.11 --no-header --no-annotate -o constraints.txt
