PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
PYTEST := $(BIN)/pytest -n 3 --dist worksteal

.PHONY: demo test test-all lint

# Options go in ARGS: make demo ARGS="sales.csv --port 8001"
demo: .venv/.service
	$(BIN)/kroncast demo $(ARGS)

test: .venv/.dev
	$(PYTEST) -m 'not slow'

test-all: test
	$(PYTEST) -m slow

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Kroncast needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.service: pyproject.toml client/pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Kroncast into .venv"
	$(INSTALL) -e '.[netcdf]' -e client
	@touch $@

.venv/.dev: .venv/.service
	@echo "Installing the test tools into .venv"
	$(INSTALL) -e '.[netcdf,dev]'
	@touch $@
