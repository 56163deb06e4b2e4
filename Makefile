# Every target sets up .venv first, with the versions of constraints.txt.
PYTHON ?= python3
VENV ?= .venv
PYTEST_ARGS ?=

BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed
PACKAGE := --quiet --constraint constraints.txt --editable ".[dev]"

.PHONY: demo test lint docs schema reference install

demo: $(INSTALLED)
	$(BIN)/gridahead demo

# Two workers with a thread each: more threads than cores make LightGBM crawl.
test: $(INSTALLED)
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder $(PYTEST_ARGS)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# A broken link or anchor fails the build.
docs: $(INSTALLED)
	$(BIN)/mkdocs build --strict

# After any change to the keys of site.yaml.
schema: $(INSTALLED)
	$(BIN)/python -m gridahead.site.schema

# After any change to those keys, to a command or to a public function.
reference: schema
	$(BIN)/python -m tools.reference

install: $(INSTALLED)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("gridahead needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

# uv installs many times faster than pip, but does not read pip's settings, such as a company's mirror.
$(INSTALLED): pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing gridahead and its libraries into $(VENV)"
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt uv
	@$(BIN)/uv pip install --compile-bytecode --python $(BIN)/python $(PACKAGE) || $(BIN)/python -m pip install $(PACKAGE)
	@$(BIN)/python -m compileall -q gridahead
	@touch $@
