PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo quick test lint install-check bench priors faults fuzz

demo: $(VENV)/.run
	$(BIN)/foreshock demo

quick: $(VENV)/.dev
	$(BIN)/pytest -n 2 -m "not slow"

test: $(VENV)/.dev
	$(BIN)/pytest -n 2

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install-check: $(VENV)/.dev
	$(BIN)/python -m tests.installed

bench: $(VENV)/.dev
	$(BIN)/python -m benchmarks $(ONLY)

priors: $(VENV)/.dev
	$(BIN)/python -m benchmarks.world_fit

faults: $(VENV)/.dev
	$(BIN)/python -m tests.faultrun

fuzz: $(VENV)/.dev
	FORESHOCK_FUZZ_ROUNDS=100000 $(BIN)/pytest tests/files/test_fuzz.py tests/files/test_random_layouts.py
	FORESHOCK_FEED_ROUNDS=400 $(BIN)/pytest tests/untidy/test_any_feed.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	@echo 'Installing into $(VENV). The first time, this takes a few minutes.'
	$(BIN)/pip install --editable .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --editable '.[dev,csep]'
	touch $@ $(VENV)/.run
