# Needs only Python 3.11 or later. Everything is installed into .venv.
PYTHON ?= python3
BIN := .venv/bin

# Python compiles the modules that are imported, which are few of those that pip would compile.
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --editable
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint benchmark

demo: .venv/core
	$(BIN)/slaterint integrals examples/benzene.xyz --basis TZP -o benzene.npz

# glibc would hand each large array back to the system, which costs the tests a tenth of their time.
test: export MALLOC_TRIM_THRESHOLD_ := 1000000000
test: export MALLOC_MMAP_THRESHOLD_ := 33000000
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
