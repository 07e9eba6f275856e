PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
PYTEST = $(BIN)/python -m pytest -n auto --dist worksteal

.PHONY: run test test-slow test-lowest lint benchmarks

# 1,000 binary counters settle on the distribution that theory predicts.
run: $(VENV)/with-nothing
	$(BIN)/counters run binary --molecules 1000 --time 400000 --plot binary.png

test: $(VENV)/with-dev
	$(PYTEST)

test-slow: $(VENV)/with-dev $(VENV)/with-peers
	$(PYTEST) -m "slow or peers"

# The default tests again, on the least version of each dependency that pyproject.toml allows.
test-lowest:
	$(PYTHON) -m venv $(VENV)/lowest
	$(PYTHON) .ci/lowest.py > $(VENV)/lowest/constraints.txt
	PIP_CONSTRAINT=$(VENV)/lowest/constraints.txt NUMBA_CACHE_DIR=$(abspath $(VENV))/lowest/kernels \
		$(MAKE) test VENV=$(VENV)/lowest

lint: $(VENV)/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmarks: $(VENV)/with-nothing
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# Each file marks that the project is installed with that extra.
$(VENV)/with-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".$(filter-out [nothing],[$*])"
	@touch $@
