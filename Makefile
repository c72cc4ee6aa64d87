# Each target sets up what it needs in .venv, with the versions in constraints.txt.
ifeq ($(OS),Windows_NT)
PYTHON ?= python
SCRIPTS := Scripts
else
PYTHON ?= python3
SCRIPTS := bin
endif
BIN := .venv/$(SCRIPTS)
INSTALL := $(BIN)/python -m pip install --constraint constraints.txt

PYTEST := pytest --numprocesses auto --maxprocesses 4 --dist worksteal

.PHONY: demo test test-newest test-lowest lint docs

demo: .venv/train-installed
	$(BIN)/fairride demo

test: lint
	$(BIN)/$(PYTEST)

# These two try the ends of the ranges in pyproject.toml, without torch, each in a fresh folder:
#     make test-newest PYTHON=python3.15 TESTS=tests/simulation
test-newest:
	$(PYTHON) -m venv --clear .venv-newest
	.venv-newest/$(SCRIPTS)/python -m pip install --editable ".[test]"
	.venv-newest/$(SCRIPTS)/$(PYTEST) $(TESTS)

test-lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	.venv-lowest/$(SCRIPTS)/python -m pip install uv
	.venv-lowest/$(SCRIPTS)/uv pip compile pyproject.toml --extra geo --extra video --no-deps \
		--resolution lowest-direct --python .venv-lowest --output-file .venv-lowest/lowest.txt
	.venv-lowest/$(SCRIPTS)/python -m pip install --constraint .venv-lowest/lowest.txt \
		--editable ".[test]"
	.venv-lowest/$(SCRIPTS)/$(PYTEST) $(TESTS)

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/dev-installed
	$(BIN)/mkdocs build

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/%-installed: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	$(INSTALL) torch
	$(INSTALL) --editable ".[$*]"
	touch $@
