# Every target sets up what it needs in .venv.
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
STUBS := $(VENV)/micropython-stubs

# Installing compiles the core for replay, so a change to the core installs again.
INSTALL_INPUTS := pyproject.toml hatch_build.py $(wildcard shared/stepcore/*.py host/pocketstep/native/*.py)

# File names reach the commands through the environment, so the shell never parses them.
override FILE := $(value FILE)
override IMAGE := $(value IMAGE)
override NANO33_IMAGE := $(value NANO33_IMAGE)
override RP2040_IMAGE := $(value RP2040_IMAGE)
export FILE IMAGE NANO33_IMAGE RP2040_IMAGE

.PHONY: install demo test lint bench fuzz clean

install: $(VENV)/installed

demo: $(VENV)/installed
	@$(BIN)/pocketstep demo $${FILE:+-- "$$FILE"}

test: $(VENV)/installed-dev
	$(BIN)/pytest -n auto

lint: $(VENV)/installed-dev $(STUBS)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy
	MYPYPATH=shared:$(STUBS) $(BIN)/mypy --config-file .ci/mypy-board.ini --custom-typeshed-dir $(STUBS) \
		firmware shared/stepcore examples

bench: $(VENV)/installed-dev
	$(BIN)/python -m tools.bench.replay
	$(BIN)/python -m tools.bench.start_up
	$(BIN)/python -m tools.bench.count
	$(BIN)/python -m tools.bench.tune
	$(BIN)/python -m tools.bench.report
	$(BIN)/python -m tools.bench.flash_wear
	$(BIN)/python -m tools.bench.board $${IMAGE:+"$$IMAGE"} \
		$${NANO33_IMAGE:+"$$NANO33_IMAGE"} $${RP2040_IMAGE:+"$$RP2040_IMAGE"}
	[ -z "$$NANO33_IMAGE" ] || $(BIN)/python -m tools.bench.library "$$NANO33_IMAGE"

fuzz: $(VENV)/installed-dev
	$(BIN)/python -m tools.fuzz --minutes 10

clean:
	rm -rf $(VENV) build dist host/pocketstep/native/_core.* host/pocketstep/views/plotly.min.js

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "pocketstep needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	@$(PYTHON) -m venv $(VENV) || { rm -rf $(VENV); exit 1; }

$(VENV)/installed: $(INSTALL_INPUTS) | $(BIN)/python
	@echo "Installing pocketstep into $(VENV)" >&2
	@$(BIN)/pip install --quiet --disable-pip-version-check --editable . >&2
	@touch $@

$(VENV)/installed-dev: $(INSTALL_INPUTS) | $(BIN)/python
	@echo "Installing pocketstep and its development tools into $(VENV)" >&2
	@$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]' >&2
	@touch $@ $(VENV)/installed

# Apart from the other packages, since these stubs stand in for the standard library's.
$(STUBS): | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --target $@ 'micropython-rp2-stubs==1.28.*'
