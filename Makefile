# Needs only Python 3.11 or newer. Everything is installed into $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Compiling every module of every library would take most of the time. Python compiles those that are used.
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --constraint constraints.txt
PYTEST := $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadgroup

.PHONY: demo quick test lint docs install constraints release-fixture

demo: $(VENV)/.installed
	$(BIN)/sparenorms demo
	@echo 'To have the sparenorms command in this shell: . $(BIN)/activate'

# Leaves out the tests that need a server, a browser or another process. tests/slow.py finds them.
quick: install
	$(PYTEST) --quiet -m "not slow" $(PYTEST_ARGS)

test: install
	$(PYTEST) $(PYTEST_ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The pages that are written from the code. A test fails while they are out of date.
docs: install
	$(BIN)/python -m pipeline.database.views.dictionary > docs/views.md
	$(BIN)/python -m pipeline.settings.reference > docs/settings.md
	$(BIN)/python -m pipeline.tables.reference > docs/tables.md

install: $(VENV)/.installed-dev

# Keeps the pins that still fit. UV_ARGS=--upgrade moves them all.
constraints: install
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header --no-annotate \
		--output-file constraints.txt $(UV_ARGS) pyproject.toml

# Records a release under tests/release/releases/. RELEASE_PYTHON is a Python in which that release is installed.
# It sees only the tests of this checkout, whose source would otherwise stand in for the release's.
RELEASE_PYTHON ?= $(BIN)/python
release-fixture: install
	$(if $(RELEASE),,$(error Name the release: make release-fixture RELEASE=0.3.0))
	only_tests=$$(mktemp -d) && trap 'rm -r "$$only_tests"' EXIT && ln -s "$(CURDIR)/tests" "$$only_tests" && \
		PYTHONPATH="$$only_tests" $(RELEASE_PYTHON) -P -m tests.release.record $(RELEASE)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=...")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo 'Installing into $(VENV); the first time takes a few minutes.'
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	@echo 'Installing into $(VENV), with the test tools; the first time takes a few minutes.'
	$(INSTALL) --editable '.[dev]'
	@touch $@ $(VENV)/.installed
