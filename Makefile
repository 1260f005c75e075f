# Each target sets up its own virtual environment first.
PYTHON ?= python3

ifeq ($(and $(ROS_DISTRO),$(AMENT_PREFIX_PATH)),)
VENV := .venv
ROS_EXTRA := ros,
else
# A sourced ROS brings its own rclpy, built for the system's Python. It must not meet the wheels.
VENV := .venv-$(ROS_DISTRO)
VENV_FLAGS := --system-site-packages
endif

BIN := $(VENV)/bin
# A file stays in one process, since its tests may share a running node.
WORKERS ?= --numprocesses auto --maxprocesses 4 --dist loadfile

# Inherited from a parent that runs on the ROS wheels, it would keep ours from finding their libraries.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: help demo test lint format docs
.NOTPARALLEL:

help: ## list the targets
	@sed -n 's/^\([a-z]*\):.*## /make \1\t/p' Makefile | expand -t 14

demo: $(VENV)/installed-test ## drive the paper's example with two ROS 2 processes
	$(BIN)/safe-stab demo $(ARGS)

test: $(VENV)/installed-test ## run the tests; ARGS="test/config -x" is passed to pytest
	$(BIN)/python -m pytest $(WORKERS) $(ARGS)

lint: $(VENV)/installed-dev ## check style and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

format: $(VENV)/installed-dev ## fix the style
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

docs: $(VENV)/installed-test ## write the pages of parameters and options from the code
	$(BIN)/python docs/make_parameters.py
	$(BIN)/python docs/make_options.py

$(VENV)/installed-%: setup.py package.xml | $(BIN)/pip
	$(BIN)/python -m pip install --disable-pip-version-check --quiet --editable ".[$(ROS_EXTRA)$*]"
	@touch $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 10) and \
		"Python 3.10 or newer is needed: run make PYTHON=python3.12")'
	@echo "Setting up $(VENV). The first run downloads the dependencies, which takes a minute or two."
	$(PYTHON) -m venv $(VENV_FLAGS) $(VENV)
	@echo '*' > $(VENV)/.gitignore
