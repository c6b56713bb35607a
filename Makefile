# Each target first installs what it needs into .venv, at the versions in the lock.
PYTHON ?= python3
VENV := .venv
PY := $(VENV)/bin/python
INSTALL := $(PY) -m pip install --quiet --disable-pip-version-check --no-compile \
	--constraint requirements.lock
PLATFORMS := x86_64-manylinux_2_28 x86_64-pc-windows-msvc aarch64-apple-darwin x86_64-apple-darwin

.PHONY: figures book test lab lint benchmarks lock

figures: $(VENV)/.ready
	$(PY) -m zoomlib figures

book: $(VENV)/.ready-book
	$(PY) docs/book/build.py

test: $(VENV)/.ready-dev
	$(PY) -m pytest

# JUPYTER_PATH puts this environment's kernel ahead of any other called python3,
# and PATH lets JupyterLab's terminal run the commands that the panels offer.
lab: $(VENV)/.ready
	JUPYTER_PATH="$(CURDIR)/$(VENV)/share/jupyter" PATH="$(CURDIR)/$(VENV)/bin:$$PATH" \
		$(PY) -m jupyterlab --ServerApp.root_dir=. notebooks/start_here.ipynb $(LAB_FLAGS)

lint: $(VENV)/.ready-dev
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	$(PY) -m mypy zoomlib

benchmarks: $(VENV)/.ready-dev
	for script in benchmarks/bench_*.py; do $(PY) $$script || exit 1; done

# The loop fails if some package would have to be compiled on a reader's machine.
lock: $(VENV)/.ready-uv
	$(PY) -m uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--only-binary :all: --no-annotate --no-header --quiet --output-file requirements.lock
	for platform in $(PLATFORMS); do for version in 3.11 3.12 3.13; do \
		$(PY) -m uv pip compile requirements.lock --only-binary :all: --quiet \
			--python-platform $$platform --python-version $$version >/dev/null || exit 1; \
	done; done

$(VENV)/bin/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("zoomlib needs Python 3.11 or later: try make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.ready: requirements.lock pyproject.toml | $(VENV)/bin/pip
	$(INSTALL) hatchling editables
	$(INSTALL) --no-build-isolation --editable .
	touch $@

$(VENV)/.ready-dev: $(VENV)/.ready
	$(INSTALL) --no-build-isolation --editable ".[book,dask,dev]"
	touch $@

$(VENV)/.ready-book: $(VENV)/.ready
	$(INSTALL) --no-build-isolation --editable ".[book]"
	touch $@

$(VENV)/.ready-uv: | $(VENV)/bin/pip
	$(INSTALL) uv
	touch $@
