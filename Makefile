PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint reference benchmark

demo: .venv/installed
	@test -d out/example || $(BIN)/podline example out/example
	$(BIN)/podline solve out/example --out out/example-plan --time-limit 30

test: .venv/installed-dev
	$(BIN)/pytest -q

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# These two need the reference cases and data, in ../shared or wherever PODLINE_REFERENCE says.
reference: .venv/installed-dev
	$(BIN)/pytest -q -m reference

benchmark: .venv/installed-dev
	$(BIN)/python benchmarks/solver.py

.venv/installed: pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install -q -e .
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/pip install -q -e '.[dev]'
	touch $@
