PYTHON ?= python3
BIN := .venv/bin
PYTEST_FLAGS ?= -q --numprocesses 2 --dist worksteal

.PHONY: demo test lowest lint docs reference benchmark

demo: .venv/installed
	@test -d out/example || $(BIN)/podline example out/example
	$(BIN)/podline solve out/example --out out/example-plan --time-limit 30

test: .venv/installed-dev
	$(BIN)/pytest $(PYTEST_FLAGS)

# The tests again, with every dependency at the floor that pyproject.toml declares.
lowest:
	$(PYTHON) -m venv .venv/lowest
	sed -En '/^(dependencies|cluster) /,/^(]|test )/s/.*"([a-z0-9-]+)(\[.*\])?>=([0-9.]+)".*/\1==\3/p' pyproject.toml \
		> .venv/lowest/floors.txt
	.venv/lowest/bin/pip install -q -c .venv/lowest/floors.txt -e '.[test]'
	NUMBA_CACHE_DIR=$(CURDIR)/.venv/lowest/kernels .venv/lowest/bin/pytest $(PYTEST_FLAGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site, in out/site. A broken link or anchor fails it.
docs: .venv/installed-dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

# The reference cases and data are looked for in ../shared, or wherever PODLINE_REFERENCE says.
reference: .venv/installed-dev
	$(BIN)/pytest $(PYTEST_FLAGS) -m reference

benchmark: .venv/installed-dev
	$(BIN)/python benchmarks/solver.py

.venv/installed: pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install -q -e .
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/pip install -q -e '.[dev]'
	touch $@
