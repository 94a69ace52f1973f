# Each target makes the environment that it needs, so Python and make are enough.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
SAMPLES = astro_iar/io/data
KERNEL_TESTS = tests/kernels/test_state_space.py tests/kernels/test_vectors.py tests/noise \
	tests/search tests/significance tests/survey/test_together.py tests/api/test_bands.py \
	tests/fitting/test_groups.py

# The tests run on every core already, so more threads in each would only compete.
PYTEST = OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal

.PHONY: demo test test-bounds lint docs benchmark

demo: $(VENV)/.has-core
	$(BIN)/astro-iar fit $(SAMPLES)/wasp6.ecsv --zero-mean --time-unit h --tests permutation
	$(BIN)/astro-iar fit $(SAMPLES)/clcep.ecsv --find-period --tests wrong_period
	$(BIN)/astro-iar fit $(SAMPLES)/dmcep.ecsv --dy --jitter --find-period 2 --method joint
	$(BIN)/astro-iar fit $(SAMPLES)/agn.ecsv --dy --outliers clip
	$(BIN)/astro-iar fit $(SAMPLES)/cvnova.ecsv --dy --all-bands --correlation free

test: $(VENV)/.has-all
	$(PYTEST)

# Every read and write of the kernels is checked, which compiles them anew.
test-bounds: $(VENV)/.has-all
	NUMBA_BOUNDSCHECK=1 $(PYTEST) $(KERNEL_TESTS)

lint: $(VENV)/.has-all
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.has-all
	$(BIN)/sphinx-build -W --keep-going -b html docs docs/_build/html

benchmark: .venv-peers/.has-peers .venv-eztaox/.has-peer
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

.venv-eztaox/.has-peer:
	$(PYTHON) -m venv .venv-eztaox
	.venv-eztaox/bin/python -m pip install --quiet eztaox==0.2.0
	touch $@
