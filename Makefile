# The first of these that is Python 3.11 or later. Override it with: make PYTHON=...
PYTHON ?= $(shell for p in python3 python python3.13 python3.12 python3.11; do \
	$$p -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$p && break; done)
BIN := .venv/bin
PEERS := .venv-peers/bin

.PHONY: demo test lint docs peers test-peers bench bench-scale

demo: .venv/installed
	$(BIN)/boats demo

test: .venv/installed-dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# mkdocstrings lays out long signatures with the ruff that it finds on the PATH.
docs: .venv/installed-dev
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/mkdocs build --strict

# statsforecast needs pandas 2, so it has an environment of its own.
peers: .venv-peers/installed

test-peers: peers
	$(PEERS)/python -m pytest tests/test_neighbours.py tests/panel tests/report/test_page.py

bench: .venv/installed-dev peers
	$(BIN)/python benchmarks/speed.py
	$(PEERS)/python benchmarks/peers.py --every 40
	$(BIN)/python benchmarks/updates.py

bench-scale: .venv/installed-dev
	$(BIN)/python benchmarks/cluster.py

.venv/installed: pyproject.toml
	$(or $(PYTHON),$(error boats needs Python 3.11 or later)) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

.venv-peers/installed: pyproject.toml
	$(PYTHON) -m venv .venv-peers
	$(PEERS)/python -m pip install --quiet --editable '.[peers]'
	touch $@
