PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test lint bench dist clean

install: .venv/.installed

.venv/.installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	$(BIN)/shareability setup
	touch $@

demo: install
	$(BIN)/shareability demo

test: install
	$(BIN)/shareability setup
	$(BIN)/pytest $(TESTS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: install
	$(BIN)/shareability setup
	$(BIN)/python -m benchmarks $(TOPICS)

dist: install
	$(BIN)/python scripts/pack.py dist

clean:
	rm -rf .venv build dist
