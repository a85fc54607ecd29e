# The first Python of 3.11 or newer on the PATH. Pick one with: make run PYTHON=python3.13
PYTHON ?= $(shell for p in python3 python3.13 python3.12 python3.11; do \
	$$p -c "import sys; sys.exit(sys.version_info < (3, 11))" 2>/dev/null && echo $$p && break; done)
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

PYTEST := $(BIN)/python -m pytest
SIDE_BY_SIDE := --numprocesses auto --maxprocesses 4 --dist loadgroup

.PHONY: run test test-slow test-lowest test-docker lint

run: .venv/installed
	$(BIN)/cosim run paper

test: .venv/installed-dev
	$(PYTEST) $(SIDE_BY_SIDE) -m "not slow and not docker"

test-slow: .venv/installed-dev
	$(PYTEST) $(SIDE_BY_SIDE) -m slow

# The quick tests, with the oldest version of each library that pyproject.toml allows.
test-lowest: .venv/installed-dev
	$(BIN)/uv venv --quiet --allow-existing --python $(BIN)/python .venv-lowest
	$(BIN)/uv pip install --quiet --compile-bytecode --python .venv-lowest --resolution lowest-direct --editable ".[test]"
	.venv-lowest/bin/python -m pytest $(SIDE_BY_SIDE) -m "not slow and not docker"

test-docker: .venv/installed-dev
	$(PYTEST) -m docker

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "cosim needs Python 3.11 or newer. Install it, or name it with PYTHON=."; exit 2; }
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	@echo "Installing into .venv, which takes a minute or two."
	$(INSTALL) --editable .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	@echo "Installing into .venv, which takes a minute or two."
	$(INSTALL) --editable ".[dev]"
	@touch $@ .venv/installed
