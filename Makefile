PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test test-quick lint validate bench

run: $(VENV)/.has-base
	$(BIN)/welltrace run sample_logs --out welltrace-store

test: $(VENV)/.has-test
	$(BIN)/python -m pytest -n 2 --dist loadfile

test-quick: $(VENV)/.has-test
	$(BIN)/python -m pytest -n 2 --dist loadfile -m "not slow"

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

validate: $(VENV)/.has-base
	$(BIN)/python -m benchmarks.validate

bench: $(VENV)/.has-bench
	bash -c 'source .ci/postgres && trap stop_postgres EXIT && $(BIN)/python -m benchmarks'

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# Each stamp stands for the project installed with one extra; "base" is with none.
$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".$(if $(filter base,$*),,[$*])"
	touch $@
