PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# A process that was ended for hanging is not replaced, so that hangs cannot add up.
PYTEST := $(BIN)/python -m pytest --dist loadfile --no-loadscope-reorder --max-worker-restart 0
FUZZ_REQUESTS ?= 50000
SOAK_SECONDS ?= 600

# The tests start a hundred Pythons, each of which would compile the sources again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: serve kernels test system-test system-tools container-test fuzz soak lint format openapi reference bench study

serve: $(VENV)/.runtime
	$(BIN)/python -m app serve $(ARGS)

kernels: $(VENV)/.development
	$(BIN)/python -m app.runtime.warmup

test: $(VENV)/.development
	$(PYTEST) -n $(or $(TEST_WORKERS),2) $(ARGS)

# A third process keeps two cores busy while the others wait for servers and downloads.
system-test: $(VENV)/.development system-tools
	$(PYTEST) -n $(or $(TEST_WORKERS),3) tests/system $(ARGS)

system-tools: $(VENV)/.system

# A build takes minutes, so .ci/run leaves this out. A first build can also outlast the limit on one test.
container-test: $(VENV)/.development
	$(BIN)/python -m pytest tests/containers --verbose -o faulthandler_timeout=3600 $(ARGS)

# The schema's boundaries alone take some 80,000 requests, which can outlast the limit on one test.
fuzz: $(VENV)/.development system-tools
	FUZZ_REQUESTS=$(FUZZ_REQUESTS) $(BIN)/python -m pytest tests/system/test_fuzz.py --capture=no -o faulthandler_timeout=3600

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

reference: openapi
	$(BIN)/python docs/reference/generate.py

bench: $(VENV)/.development
	$(BIN)/python -m benchmarks $(ARGS)

study: $(VENV)/.development
	$(BIN)/python -m study

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime: requirements.txt | $(BIN)/pip
	@echo "Installing the dependencies in $(VENV). The first time, this takes a minute or so." >&2
	$(BIN)/pip install --disable-pip-version-check -r requirements.txt
	$(BIN)/pip install --quiet --no-deps --editable .
	touch $@

$(VENV)/.development: $(VENV)/.runtime requirements-dev.txt
	$(BIN)/pip install --quiet --no-compile -r requirements-dev.txt
	touch $@

# The fuzzer and the generators are large and have pins of their own, so they are kept apart.
$(VENV)/.system: tests/system/requirements.txt | $(BIN)/pip
	$(BIN)/python -m venv $(VENV)/system
	$(VENV)/system/bin/pip install --quiet --no-compile -r tests/system/requirements.txt
	touch $@
