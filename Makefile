PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest -n 3 --dist worksteal

.PHONY: run test test-quick test-slow lint

run: .venv/installed
	$(BIN)/decomp compare configs/shop.yaml --out out/shop
	$(BIN)/decomp compare configs/community-uncertain.yaml --out out/community-uncertain

test: .venv/tested-with .venv/with-tsam/installed
	$(PYTEST)
	.venv/with-tsam/bin/python -c "import tsam"
	.venv/with-tsam/bin/pytest -k typical

test-quick: .venv/tested-with
	$(PYTEST) -m "not slow"

test-slow: .venv/tested-with
	$(PYTEST) -m slow

lint: .venv/tested-with
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

.venv/installed: pyproject.toml $(wildcard decomp/site/kernel/c/*)
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/tested-with: .venv/installed
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@

# tsam caps highspy, Pyomo and pandas. It has an environment of its own, so that all else is tested on what users get.
.venv/with-tsam/installed: pyproject.toml
	$(PYTHON) -m venv .venv/with-tsam
	.venv/with-tsam/bin/pip install --quiet --no-compile --editable ".[dev,typical]"
	touch $@
