PYTHON ?= python3
BIN := .venv/bin
FOLDERS := app domain runtime model formats instances views planning heuristics experiments

# Benchmark files that lie beside the checkout spare the downloads.
ifneq ($(wildcard ../shared/benchmarks),)
export AGVSHOP_DATA ?= $(abspath ../shared/benchmarks)
endif

# A strict editable install links file by file, so it is redone whenever a folder changes.
CONTENTS := pyproject.toml $(shell find $(FOLDERS) -type d ! -name __pycache__)
INSTALL := PYTHONWARNINGS="ignore:Editable installation" $(BIN)/python -m pip install --quiet --config-settings editable_mode=strict --editable

.PHONY: demo test test-all lint wheel-check docs notebooks

demo: .venv/.installed
	mkdir -p demo
	$(BIN)/agvshop solve workshop --time-limit 10 --output demo/plan.json --output demo/plan.html --output demo/plan.xlsx --gantt demo/plan.png
	$(BIN)/agvshop check demo/plan.json
	@echo "Open demo/plan.png, demo/plan.xlsx, or demo/plan.html in a browser."

test: SELECTION := -m "not slow"
test test-all: .venv/.installed-dev
	$(BIN)/agvshop compile --quiet
	$(BIN)/python -m pytest --numprocesses auto --dist worksteal $(SELECTION)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --package agvshop
	$(BIN)/lint-imports

wheel-check: .venv/.installed-dev
	$(BIN)/python .ci/check_wheel.py

docs: .venv/.installed-docs
	$(BIN)/mkdocs build --strict
	@echo "Open site/index.html in a browser."

# With FLAGS=--inplace, this also renews the stored outputs.
notebooks: .venv/.installed-docs
	$(BIN)/jupyter-execute $(FLAGS) docs/notebooks/*.ipynb

$(BIN)/python:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --upgrade pip

.venv/.installed: $(CONTENTS) | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/.installed-dev: $(CONTENTS) | $(BIN)/python
	$(INSTALL) ".[dev]"
	touch $@ .venv/.installed

.venv/.installed-docs: $(CONTENTS) | $(BIN)/python
	$(INSTALL) ".[docs]"
	touch $@ .venv/.installed
