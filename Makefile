# Each target installs what it needs into .venv, at the versions in constraints.txt.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

# Installing compiles the kernels, so a change in them installs again.
BUILD := pyproject.toml constraints.txt hatch_build.py $(wildcard service/passpunkt/kernels/*.py service/passpunkt/kernels/*.pxd)

.PHONY: serve test lint compare bench sweep soak install

serve: .venv/installed
	$(BIN)/passpunkt serve $(ARGS)

test: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist loadfile $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

compare: .venv/installed-dev
	$(BIN)/python -m compare $(ARGS)

bench: .venv/installed-dev
	$(BIN)/python benchmarks/run.py $(ARGS)

sweep: .venv/installed-dev
	for name in $(or $(ARGS),lists words identify heights routes tiles grids fits weights networks); do $(BIN)/python benchmarks/sweep_$$name.py || exit 1; done

soak: .venv/installed-dev
	$(BIN)/python benchmarks/soak.py $(ARGS)

install: .venv/installed

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: $(BUILD) | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

.venv/installed-dev: $(BUILD) | $(BIN)/python
	$(INSTALL) --editable ".[dev]"
	touch $@ .venv/installed
