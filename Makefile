PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# Tests and notebooks run one process a core.
test notebooks docs: export OMP_NUM_THREADS = 1

.PHONY: demo test lint bench docs pictures notebooks clean

demo: $(VENV)/.run
	$(BIN)/opsep demo

test: $(VENV)/.dev
	$(BIN)/pytest -q -n auto

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

notebooks: $(VENV)/.dev
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python notebooks/run.py --check

# This also runs the gallery. The reference is made afresh, so that a name that is gone leaves no page.
docs: $(VENV)/.dev
	rm -rf docs/reference
	$(BIN)/sphinx-build -q -W --keep-going -b html docs docs/_build

# All of them, or some: make pictures NAMES="radon tutorial"
pictures: $(VENV)/.dev
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python docs/pictures.py $(NAMES)

bench: $(VENV)/.run
	set -e; for name in headline kernels solvers parabolic methods survey quality srme long_cable towed probe; do $(BIN)/python benchmarks/$$name.py; done

clean:
	rm -rf $(VENV) build dist docs/_build docs/examples docs/jupyter_execute docs/notebooks docs/reference *.egg-info opsep-demo.png opsep-demo.html

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.dev: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.run
