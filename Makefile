# Each target installs what it needs into .venv first.
PYTHON ?= python3
VENV ?= .venv
PIP_OPTIONS ?=
BIN := $(VENV)/bin
SOURCES := setup.cfg setup.py pyproject.toml $(shell find kaldi_maskrecon -name '*.[ch]')

.PHONY: demo test lint benchmark clean

demo: $(VENV)/installed-eval
	$(BIN)/maskrecon demo exp/demo

test: $(VENV)/installed-dev
	$(BIN)/pytest

# mypy reads the extras' types. Once they are installed, their tests run too.
lint: $(VENV)/installed-all
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy
	$(BIN)/mypy recipes/shipped/*.py
	$(BIN)/shellcheck -x .ci/run .ci/installs recipes/steps/beamformer/BeamformIt $$(git ls-files '*.sh')

benchmark: $(VENV)/installed-dev
	$(BIN)/maskrecon experiment --num-jobs=2 conf/experiments/an4.yaml exp/an4
	$(BIN)/python -m benchmarks.speed exp/speed

clean:
	rm -rf $(VENV) build dist exp *.egg-info kaldi_maskrecon/*.so

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed-eval: $(SOURCES) | $(BIN)/python
	$(BIN)/python -m pip install --quiet $(PIP_OPTIONS) --editable '.[eval]'
	touch $@

$(VENV)/installed-dev: $(SOURCES) | $(BIN)/python
	$(BIN)/python -m pip install --quiet $(PIP_OPTIONS) --editable '.[eval,dev]'
	touch $@ $(VENV)/installed-eval

$(VENV)/installed-all: $(SOURCES) | $(BIN)/python
	$(BIN)/python -m pip install --quiet $(PIP_OPTIONS) --editable '.[eval,dev,train,lhotse,recognisers,rivals,rooms]'
	touch $@ $(VENV)/installed-dev $(VENV)/installed-eval
