# Needs only Python 3.11 or later. Everything is installed into .venv.
PYTHON ?= python3
BIN := .venv/bin

# Python compiles the modules that are imported, which are few of those that pip would compile.
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --editable
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint benchmark

demo: .venv/core
	$(BIN)/slaterint integrals examples/benzene.xyz --basis TZP -o benzene.npz

# The kernels come first, or each worker of the tests would compile them all.
test: .venv/dev
	$(BIN)/slaterint compile
	$(BIN)/python -m pytest -q --numprocesses auto --maxprocesses 4 --dist loadfile

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/dev
	$(INSTALL) ".[benchmark]"
	$(BIN)/python benchmarks/run.py

.venv/core: pyproject.toml
	$(PYTHON) -m venv .venv
	$(INSTALL) .
	touch $@

.venv/dev: .venv/core
	$(INSTALL) ".[dev]"
	touch $@
