PYTHON ?= python3
BIN := .venv/bin
ENV := .venv/.installed

.PHONY: install demo up test test-slow bench lint format docs pins clean

install: $(ENV)  ## Build .venv from the pins in requirements.txt

$(ENV): requirements.txt pyproject.toml
	test -x $(BIN)/uv || { $(PYTHON) -m venv .venv && $(BIN)/pip install --quiet "$$(grep '^uv==' requirements.txt)"; }
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -r requirements.txt
	$(BIN)/uv pip install --quiet --python $(BIN)/python --no-deps --editable .
	$(BIN)/python -m compileall -q pipeline
	touch $@

demo: $(ENV)  ## Simulate and settle a month in ./demo
	$(BIN)/crr demo --home demo

up: $(ENV)  ## Start Airflow on $CRR_HOME, else on ./demo
	$(BIN)/crr init --home "$${CRR_HOME:-demo}"
	$(BIN)/crr up --home "$${CRR_HOME:-demo}"

test: $(ENV)  ## The core tests
	$(BIN)/pytest -n 2 -m "not slow"

test-slow: $(ENV)  ## Packaging, live services and browsers
	$(BIN)/pytest -m slow

bench: $(ENV)  ## Benchmarks beside their peers; ROWS="auction screening" picks some
	$(BIN)/python -m benchmarks $(ROWS)

lint: $(ENV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(ENV)
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

docs: $(ENV)  ## Rewrite the reference pages from the declarations
	$(BIN)/python docs/generate.py

pins:  ## Resolve pyproject.toml into requirements.txt
	$(BIN)/uv export --quiet --all-extras --no-hashes --no-emit-project --no-annotate --no-header -o requirements.txt

clean:
	rm -rf .venv build dist .hypothesis .import_linter_cache .mypy_cache .pytest_cache .ruff_cache
