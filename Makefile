# Each target makes the environment that it needs, so Python and make are enough.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test lint docs benchmark

demo: $(VENV)/.has-core
	$(BIN)/python scripts/demo.py

test: $(VENV)/.has-all
	$(BIN)/python -m pytest

lint: $(VENV)/.has-all
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.has-all
	$(BIN)/sphinx-build -W --keep-going -b html docs docs/_build/html

benchmark: .venv-peers/.has-peers
	.venv-peers/bin/python -m benchmarks $(ONLY)

$(VENV)/.has-core: setup.cfg
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/.has-all: $(VENV)/.has-core
	$(BIN)/python -m pip install --quiet -e ".[all,test,oracles,docs,lint]"
	touch $@

.venv-peers/.has-peers: setup.cfg benchmarks/requirements.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet -r benchmarks/requirements.txt
	touch $@
