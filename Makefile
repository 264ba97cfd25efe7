PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint reference benchmark

demo: .venv/installed .venv/kernels
	@test -d out/example || $(BIN)/podline example out/example
	$(BIN)/podline solve out/example --out out/example-plan --time-limit 30

test: .venv/installed-dev .venv/kernels
	$(BIN)/pytest -q

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# These two need the reference cases and data, in ../shared or wherever PODLINE_REFERENCE says.
reference: .venv/installed-dev .venv/kernels
	$(BIN)/pytest -q -m reference

benchmark: .venv/installed-dev .venv/kernels
	$(BIN)/python benchmarks/solver.py

# numba notices a change in a kernel's own file, but not in the kernels that it calls.
.venv/kernels: $(shell grep -rl --include='*.py' -e 'kernel$$' -e numba src) | .venv/installed
	find src -name '*.nb[ci]' -delete
	touch $@

.venv/installed: pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install -q -e .
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/pip install -q -e '.[dev]'
	touch $@
