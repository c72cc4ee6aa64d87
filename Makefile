# Each target sets up what it needs in .venv, with the versions in constraints.txt.
ifeq ($(OS),Windows_NT)
PYTHON ?= python
BIN := .venv/Scripts
else
PYTHON ?= python3
BIN := .venv/bin
endif
INSTALL := $(BIN)/python -m pip install --constraint constraints.txt

.PHONY: demo test lint docs

demo: .venv/train-installed
	$(BIN)/fairride demo --env FairRide-Lookahead-v0

test: lint
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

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
