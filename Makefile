# Each target builds .venv from the lock first, if it is missing or older than the lock.
PYTHON ?= python3
VENV := .venv
PY := $(VENV)/bin/python

.PHONY: figures test lab lint benchmarks lock

figures: $(VENV)/.ready
	$(PY) -m zoomlib figures

test: $(VENV)/.ready
	$(PY) -m pytest

# JUPYTER_PATH puts this environment's kernel ahead of any other called python3,
# and PATH lets JupyterLab's terminal run the commands that the panels offer.
lab: $(VENV)/.ready
	JUPYTER_PATH="$(CURDIR)/$(VENV)/share/jupyter" PATH="$(CURDIR)/$(VENV)/bin:$$PATH" \
		$(PY) -m jupyterlab --ServerApp.root_dir=. notebooks/start_here.ipynb $(LAB_FLAGS)

lint: $(VENV)/.ready
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	$(PY) -m mypy zoomlib

benchmarks: $(VENV)/.ready
	for script in benchmarks/bench_*.py; do $(PY) $$script || exit 1; done

# Needs uv on PATH.
lock:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-annotate --no-header --quiet --output-file requirements.lock

$(VENV)/.ready: requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("zoomlib needs Python 3.11 or later: try make PYTHON=python3.12")'
	test -x $(VENV)/bin/pip || $(PYTHON) -m venv $(VENV)
	$(PY) -m pip install --quiet --requirement requirements.lock
	$(PY) -m pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@
