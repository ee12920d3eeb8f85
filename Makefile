PYTHON ?= python3
BIN := .venv/bin
ENVS ?= build/envs

.PHONY: install demo test test-standalone test-s3 test-yarn test-sparks test-spark-oldest test-spark-newest test-lowest lint docs bench dist clean

install: .venv/.installed

.venv/.installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.developing: .venv/.installed
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

demo: install
	$(BIN)/shareability demo

test: .venv/.developing
	$(BIN)/shareability setup
	$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder $(TESTS)

test-standalone test-s3 test-yarn: test-%: .venv/.developing
	$(BIN)/shareability setup
	$(BIN)/pytest tests/platforms/on_$*.py

# Other versions of the libraries, each set in a virtualenv of its own.
test-sparks: test-spark-oldest test-spark-newest
test-spark-oldest: VERSIONS := --upgrade pyspark==4.0.0
test-spark-newest: VERSIONS := --upgrade
test-spark-oldest test-spark-newest: MARKED := -m spark
test-lowest: VERSIONS := --upgrade --resolution lowest-direct

test-spark-oldest test-spark-newest test-lowest: test-%: .venv/.developing
	$(BIN)/uv venv --quiet --seed --allow-existing --python $(BIN)/python $(ENVS)/$*
	$(BIN)/uv pip install --quiet --python $(ENVS)/$*/bin/python $(VERSIONS) --editable '.[dev]'
	$(ENVS)/$*/bin/shareability setup
	$(ENVS)/$*/bin/pytest $(MARKED) $(TESTS)

lint: .venv/.developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

docs: .venv/.developing
	$(BIN)/mkdocs build --quiet

bench: .venv/.developing
	$(BIN)/pip install --quiet --editable '.[bench]'
	$(BIN)/shareability setup
	$(BIN)/python -m benchmarks $(TOPICS)

dist: .venv/.developing
	$(BIN)/python scripts/pack.py dist

clean:
	rm -rf .venv build dist
