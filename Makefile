# The first Python of 3.11 or newer on the PATH. Pick one with: make run PYTHON=python3.13
PYTHON ?= $(shell for p in python3 python3.13 python3.12 python3.11; do \
	$$p -c "import sys; sys.exit(sys.version_info < (3, 11))" 2>/dev/null && echo $$p && break; done)
BIN := .venv/bin
NEWEST ?= >=3.12
OLDEST_RAY := $(shell sed -n 's/.*"ray>=\([0-9.]*\),.*/\1/p' pyproject.toml)
# uv is much faster than pip, so it is used where .venv has it.
INSTALL = $(if $(wildcard $(BIN)/uv),$(BIN)/uv pip install --python .venv --compile-bytecode,$(BIN)/python -m pip install --disable-pip-version-check) --quiet

PYTEST := $(BIN)/python -m pytest
SIDE_BY_SIDE := --numprocesses auto --maxprocesses 4 --dist loadgroup

.PHONY: run test test-slow test-lowest test-newest test-oldest-ray test-docker test-platforms lint docs pins

run: .venv/installed
	$(BIN)/cosim run paper --strategy reference,ofo,ofo-paper,optimal
	$(BIN)/cosim run street --strategy reference,time-of-use,staggered,predictive

test: .venv/installed-dev
	$(PYTEST) $(SIDE_BY_SIDE) -m "not slow and not docker"

test-slow: .venv/installed-dev
	$(PYTEST) $(SIDE_BY_SIDE) -m slow

# The tests that lean on libraries most, with the oldest version of each that pyproject.toml allows.
test-lowest: .venv/installed-dev
	$(BIN)/uv venv --quiet --allow-existing --python $(BIN)/python .venv-lowest
	$(BIN)/uv pip install --quiet --compile-bytecode --python .venv-lowest --resolution lowest-direct --editable ".[test]"
	.venv-lowest/bin/python -m pytest -m "not slow" tests/release/test_numbers.py tests/release/test_version_2.py \
		tests/cosim/test_env.py tests/cosim/test_model.py tests/cosim/report/test_words.py tests/cosim/grid/test_reading.py \
		tests/cosim/inputs/test_cases.py tests/cosim/inputs/test_meters.py tests/cosim/inputs/test_pitfalls.py \
		tests/cosim/operation/test_formats.py tests/agents/test_own_kernel.py

# Mesa 3.5 needs Python 3.12. The dashboard's test takes its scripts from solara-assets, and none from the network.
test-newest: .venv/installed-dev
	$(BIN)/uv venv --quiet --allow-existing --no-python-downloads --python "$(NEWEST)" .venv-newest
	$(BIN)/uv pip install --quiet --python .venv-newest --editable ".[test,viz]" solara-assets
	.venv-newest/bin/python -m pytest -m newest

# The other targets run the newest Ray that pyproject.toml allows. This lays its oldest over that one.
test-oldest-ray: .venv/installed-dev
	$(BIN)/uv pip install --quiet --compile-bytecode --python .venv --target build/oldest-ray --no-deps "ray==$(OLDEST_RAY)"
	PYTHONPATH=$(CURDIR)/build/oldest-ray $(PYTEST) $(SIDE_BY_SIDE) -k "not threads and not local and not jobs" tests/cosim/engines

test-docker: .venv/installed-dev
	$(PYTEST) -m docker

# Every supported system can install without a compiler.
test-platforms: .venv/installed-dev
	@set -e; for system in x86_64-manylinux_2_28 aarch64-manylinux_2_28 aarch64-apple-darwin x86_64-pc-windows-msvc; do \
		for version in 3.11 3.12 3.13; do echo "$$system, Python $$version"; \
			MACOSX_DEPLOYMENT_TARGET=14.0 $(BIN)/uv pip compile --quiet pyproject.toml --only-binary :all: \
				--python-platform $$system --python-version $$version >/dev/null; done; done
	@set -e; for system in x86_64-manylinux_2_28 aarch64-manylinux_2_28; do echo "the image's pins, $$system"; \
		$(BIN)/uv pip compile --quiet pyproject.toml --extra kuberay --constraint docker/pins.txt --only-binary :all: \
			--python-platform $$system --python-version 3.12 >/dev/null; done

# The versions in the image. They are resolved for the oldest Python, so that they fit any base.
pins: .venv/installed-dev
	{ echo "# Written by: make pins"; echo hatchling | $(BIN)/uv pip compile pyproject.toml - --extra kuberay \
		--python-platform x86_64-manylinux_2_28 --python-version 3.11 --only-binary :all: --no-header --no-annotate; } >docker/pins.txt

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# A broken link is a warning, and a warning fails the build.
docs: .venv/installed-dev
	rm -rf build/site
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs --doctree-dir build/doctrees --fresh-env . build/site
	@echo "Open build/site/index.html"

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "cosim needs Python 3.11 or newer. Install it, or name it with PYTHON=."; exit 2; }
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml cosim/version.py | $(BIN)/pip
	@echo "Installing into .venv, which takes a minute or two."
	$(INSTALL) --editable .
	@touch $@

.venv/installed-dev: pyproject.toml cosim/version.py | $(BIN)/pip
	@echo "Installing into .venv, which takes a minute or two."
	$(INSTALL) --editable ".[dev]"
	@touch $@ .venv/installed
