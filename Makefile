# The first of these that is Python 3.11 or later. Override it with: make PYTHON=...
PYTHON ?= $(shell for p in python3 python python3.13 python3.12 python3.11; do \
	$$p -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$p && break; done)
# The lowest versions have no wheels for Python 3.13 or later.
LOWEST_PYTHON ?= $(shell for p in python3.11 python3.12 $(PYTHON); do \
	$$p -c '' 2>/dev/null && echo $$p && break; done)
SUITE := -m pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder
BIN := .venv/bin
PEERS := .venv-peers/bin

.PHONY: demo test lint docs peers test-peers bench bench-scale

demo: .venv/installed
	$(BIN)/boats demo

test: .venv/installed-dev
	$(BIN)/python $(SUITE)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# mkdocstrings lays out long signatures with the ruff that it finds on the PATH.
docs: .venv/installed-dev
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/mkdocs build --strict

# The lowest versions that pyproject.toml allows, and statsforecast, which needs pandas 2.
peers: .venv-peers/installed

test-peers: peers
	$(PEERS)/python $(SUITE)

bench: .venv/installed-dev peers
	$(BIN)/python benchmarks/speed.py
	$(PEERS)/python benchmarks/peers.py --every 40
	$(BIN)/python benchmarks/updates.py
	$(BIN)/python benchmarks/horizons.py

bench-scale: .venv/installed-dev
	$(BIN)/python benchmarks/cluster.py

.venv/installed: pyproject.toml
	$(or $(PYTHON),$(error boats needs Python 3.11 or later)) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

.venv-peers/installed: pyproject.toml tools/lowest.py
	$(LOWEST_PYTHON) -m venv --clear .venv-peers
	$(PEERS)/python tools/lowest.py > .venv-peers/lowest.txt
	$(PEERS)/python -m pip install --quiet --constraint .venv-peers/lowest.txt --editable '.[peers]'
	touch $@
