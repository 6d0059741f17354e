PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
FUZZ_REQUESTS ?= 50000
SOAK_SECONDS ?= 600
TEST_WORKERS ?= 2

.PHONY: serve test system-test fuzz soak lint format openapi bench study

serve: $(VENV)/.runtime
	$(BIN)/python -m app serve $(ARGS)

test: $(VENV)/.development
	$(BIN)/python -m pytest -n $(TEST_WORKERS) --dist loadfile $(ARGS)

system-test: $(VENV)/.system
	$(BIN)/python -m pytest -n $(TEST_WORKERS) --dist loadfile tests/system $(ARGS)

fuzz: $(VENV)/.system
	FUZZ_REQUESTS=$(FUZZ_REQUESTS) $(BIN)/python -m pytest tests/system/test_fuzz.py --capture=no

soak: $(VENV)/.development
	$(BIN)/python -m benchmarks.soak $(SOAK_SECONDS)

lint: $(VENV)/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/python -m app openapi | diff openapi/openapi.json - || { echo "Run: make openapi"; exit 1; }

format: $(VENV)/.development
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

openapi: $(VENV)/.runtime
	$(BIN)/python -m app openapi > openapi/openapi.json

bench: $(VENV)/.development
	$(BIN)/python -m benchmarks $(ARGS)

study: $(VENV)/.development
	$(BIN)/python -m study

$(VENV)/.runtime: requirements.txt
	@echo "Installing the dependencies in $(VENV). The first time, this takes a minute or so." >&2
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --disable-pip-version-check -r requirements.txt
	$(BIN)/pip install --quiet --no-deps --editable .
	touch $@

$(VENV)/.development: $(VENV)/.runtime requirements-dev.txt
	$(BIN)/pip install --quiet -r requirements-dev.txt
	touch $@

# The fuzzer and the generators are large and have pins of their own, so they are kept apart.
$(VENV)/.system: $(VENV)/.development tests/system/requirements.txt
	$(BIN)/python -m venv $(VENV)/system
	$(VENV)/system/bin/pip install --quiet -r tests/system/requirements.txt
	touch $@
