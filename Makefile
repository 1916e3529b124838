PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-slow lint

run: .venv/installed
	$(BIN)/decomp compare configs/community-switchable.yaml --out out/community-switchable
	$(BIN)/decomp compare configs/community-uncertain.yaml --out out/community-uncertain

test: .venv/tested-with .venv/typical/installed
	$(BIN)/pytest -n 3 --dist worksteal -m "not slow"
	PYTHONPATH=.venv/typical $(BIN)/python -c "import tsam"
	PYTHONPATH=.venv/typical $(BIN)/pytest tests/test_analysis.py -k typical_days

test-slow: .venv/tested-with
	$(BIN)/pytest -n 3 --dist worksteal -m slow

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

# tsam caps highspy, Pyomo and pandas. It is kept apart with them, so that all else is tested on what users get.
.venv/typical/installed: .venv/installed
	$(BIN)/pip install --quiet --upgrade --no-warn-conflicts --target .venv/typical "tsam>=3.0" "highspy>=1.15" "pyomo>=6.9"
	touch $@
