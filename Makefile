PYTHON ?= python3
# More processes than two cores would suggest, since the tests on real servers mostly wait.
PYTEST_FLAGS ?= --numprocesses 4 --dist worksteal
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --constraint constraints.txt --editable
FOLDERS := schemas margin engine state files record streams desk watch console demo cli
# What `make check` runs. It leaves the long comparisons, the fuzzing and the killed processes to `make test`.
QUICK_TESTS := $(addprefix tests/,schemas margin engine files record desk cli docs) \
	$(foreach slow,against_naive fuzz month transaction without_unix spoilt,--ignore-glob '*/test_$(slow)*')

.PHONY: test-lowest test-python demo check test test-plain lint types bench soak grafana reference constraints

demo: .venv/installed
	$(BIN)/slabwatch demo

check: lint
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m 'not servers and not soak' $(QUICK_TESTS)

test: .venv/installed-dev
	$(BIN)/python tests/install_tools.py
	$(BIN)/python -m compileall -q $(FOLDERS)
	$(BIN)/pytest $(PYTEST_FLAGS)

# The engine as it runs where there is no C compiler. The slowest comparisons are left to `make test`.
test-plain: .venv/installed-dev
	SLABWATCH_COMPILED=0 $(BIN)/pytest $(PYTEST_FLAGS) -m 'not servers' -k 'not reading and not test_cases' tests/engine

lint: .venv/installed-dev types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The folders install under the one name `slabwatch`, and mypy and editors see that only through these links.
types:
	@mkdir -p build/types/slabwatch
	@for folder in $(FOLDERS); do ln -sfn ../../../$$folder build/types/slabwatch/$$folder; done

bench: .venv/installed-dev .venv/compiled
	$(BIN)/python -m bench

soak: .venv/installed-dev
	$(BIN)/pytest -m soak
	$(BIN)/python tests/soak.py

# The lowest versions that pyproject.toml allows, and another Python, each compiled in an environment of its own.
test-lowest: .venv/installed-dev
	$(BIN)/python tests/versions.py --lowest

test-python: .venv/installed-dev
	$(BIN)/python tests/versions.py --python $(PYTHON)

grafana: .venv/installed-dev
	$(BIN)/python deploy/grafana/generate.py

reference: .venv/installed-dev
	$(BIN)/python docs/generate.py

# Pins the newest release of everything that pyproject.toml allows.
constraints:
	$(PYTHON) -m venv --clear build/pins
	build/pins/bin/pip install --quiet --editable '.[dev]'
	build/pins/bin/pip freeze --exclude-editable > constraints.txt

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

# On Python 3.15 Kafka's client needs a C compiler. Without it the demo plays in memory.
.venv/installed: pyproject.toml setup.py constraints.txt | $(BIN)/pip
	$(INSTALL) '.[kafka]' || $(INSTALL) .
	@touch $@

.venv/installed-dev: pyproject.toml setup.py constraints.txt | $(BIN)/pip
	$(INSTALL) '.[dev]'
	@touch .venv/installed $@ .venv/compiled

# After an edit the engine runs as plain Python until it is compiled again, which only a benchmark needs.
.venv/compiled: $(wildcard margin/*.py engine/*.py engine/*/*.py schemas/*.py) | .venv/installed-dev
	$(INSTALL) . --no-deps
	@touch $@
