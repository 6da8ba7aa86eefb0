PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint wheel setup

demo: setup
	$(BIN)/gridproof dispatch gaing6
	$(BIN)/gridproof commit kazarlis10
	$(BIN)/gridproof commit six_bus
	$(BIN)/gridproof reconfigure baran_wu33
	rm -rf out/demo
	$(BIN)/gridproof bench benchmarks/suites/demo.toml --out out/demo

test: setup
	$(BIN)/pytest -q -n 2

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel: setup
	$(BIN)/python .ci/try_install.py

setup: $(VENV)/installed

$(VENV)/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gridproof needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.[ipopt-wheels,dev]'
	touch $@
