PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
# models/ and inference/ install inside the package, so the editable install is a tree of links.
# It is made again whenever the list of files changes.
FILES := $(shell find interface inference models -type f -not -path '*/__pycache__/*' | sort | cksum | cut -d' ' -f1)
LINKED := $(VENV)/.linked-$(FILES)
EDITABLE := --config-settings editable_mode=strict --editable

.PHONY: demo test test-slow lint bench calibrate docs lab notebooks clean
.PRECIOUS: $(VENV)/.extra-%

demo: $(LINKED)
	$(BIN)/lifezoo demo

test: $(VENV)/.extra-test $(LINKED)
	$(BIN)/python -m pytest -n 2 --dist loadfile -m "not slow"

test-slow: $(VENV)/.extra-test $(LINKED)
	$(BIN)/python -m pytest -n 2 -m slow

lint: $(VENV)/.extra-lint $(LINKED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p lifezoo
	$(BIN)/lint-imports --no-cache

bench: $(VENV)/.extra-bench $(LINKED)
	$(BIN)/python benchmarks/speed.py

calibrate: $(LINKED)
	$(BIN)/python benchmarks/calibrate.py
	$(BIN)/python benchmarks/calibrate_structured.py
	$(BIN)/python benchmarks/calibrate_built.py
	$(BIN)/python benchmarks/calibrate_wider.py
	$(BIN)/python benchmarks/default_priors.py
	$(BIN)/python benchmarks/goodness.py
	$(BIN)/python benchmarks/interval_coverage.py

docs: $(VENV)/.extra-docs $(LINKED)
	$(BIN)/python docs/site/build.py

lab: $(VENV)/.extra-lab $(LINKED)
	$(BIN)/jupyter lab notebooks

notebooks: $(VENV)/.extra-lab $(LINKED)
	$(BIN)/jupyter execute --inplace notebooks/*.ipynb

clean:
	rm -rf .venv* build dist *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(LINKED): pyproject.toml | $(BIN)/python
	$(PIP) install $(EDITABLE) .
	rm -f $(VENV)/.linked-*
	touch $@

$(VENV)/.extra-%: pyproject.toml | $(BIN)/python
	$(PIP) install $(EDITABLE) ".[$*]"
	rm -f $(VENV)/.linked-*
	touch $@ $(LINKED)
