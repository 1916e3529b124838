PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint

run: .venv/installed
	$(BIN)/decomp compare configs/utility-base.yaml --out out/utility-base

test: .venv/tested-with
	$(BIN)/pytest -n auto --dist worksteal

lint: .venv/tested-with
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/tested-with: .venv/installed
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
