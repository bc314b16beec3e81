PYTHON ?= python3
VENV ?= .venv
CONSTRAINTS ?= constraints.txt
BIN := $(VENV)/bin

.PHONY: demo test docs lint test-oldest bench

demo: $(VENV)/.has-core
	$(BIN)/qlp predict example:les-miserables --top 10

test: $(VENV)/.has-test
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist loadfile

# The reference comes from the source, whose changes Sphinx would not notice in a kept build.
docs: $(VENV)/.has-docs
	rm -rf build/docs
	$(BIN)/sphinx-build --quiet --fail-on-warning docs build/docs
	@echo "Open build/docs/index.html in a browser."

lint: $(VENV)/.has-test $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

test-oldest:
	$(MAKE) test VENV=.venv-oldest CONSTRAINTS=constraints-oldest.txt

# These variables hold OpenBLAS back on some machines, and the peers must run at their best.
bench: $(VENV)/.has-bench
	env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE $(BIN)/python benchmarks/run.py $(ONLY)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: pyproject.toml $(CONSTRAINTS) | $(BIN)/python
	$(BIN)/python -m pip install -q -c $(CONSTRAINTS) -e '.$(if $(filter core,$*),,[$*])'
	@touch $@
