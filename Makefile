PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile
BENCHMARKS ?= start_up revenue sampling quality records small_problems sweeps reading large_graphs

.PHONY: demo install test test-quick lint docs benchmark

demo: install
	$(BIN)/wolfepack run revenue --dataset powerlaw:nodes=20000,edges=200000 \
		--solver shrunken-fw --solver two-phase --solver pga --shards 2

install: .venv/.has-wolfepack

test: .venv/.has-test
	$(PYTEST)

test-quick: .venv/.has-test
	$(PYTEST) -m "not slow"

lint: .venv/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.has-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs site
	@echo "The manual is site/index.html."

benchmark: .venv/.has-benchmark .venv/.has-scip .venv/.has-ipopt
	@status=0; for name in $(BENCHMARKS); do \
		$(BIN)/python benchmarks/$$name.py || status=1; done; exit $$status

# Ray has wheels for no other Python and for no Intel Mac, which pip would say less clearly.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 14))' || \
		{ echo "Wolfepack needs Python 3.11 to 3.14; name one, as in: make PYTHON=python3.12"; exit 1; }
	@$(PYTHON) -c 'import platform as p, sys; sys.exit((p.system(), p.machine()) == ("Darwin", "x86_64"))' || \
		{ echo "Wolfepack needs Ray, which has no build for Intel Macs; use Linux in a container, or on Apple silicon an arm64 Python."; exit 1; }
	$(PYTHON) -m venv .venv

# The stem is wolfepack, or one of the extras in pyproject.toml.
.venv/.has-%: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing into .venv; the first time takes a few minutes."
	$(PIP) --editable '.$(filter-out [wolfepack],[$*])'
	@touch $@
