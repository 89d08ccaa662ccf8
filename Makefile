PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo test lint lowest benchmarks

demo: .venv/.run
	$(BIN)/betawatch demo $(ARGS)

test: .venv/.test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 $(ARGS)

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Runs the main jobs from a wheel, on the lowest versions that pyproject.toml allows.
lowest: .venv/.test
	$(BIN)/python -m tests.lowest $(ARGS)

# Installs the peers that the commands in benchmarks/ compare with.
benchmarks: .venv/.benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	touch $@

.venv/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e ".[test,$*]"
	touch $@
