# Every target sets up what it needs, in a virtual environment of its own.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
TORCH := torch==2.13.0

.PHONY: demo test accuracy doc wheel floors pretrained

demo: $(VENV)/.user
	@$(BIN)/python examples/demo.py

test: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy
	$(BIN)/pytest -q -n 2 --dist loadgroup -m 'not accuracy'

# The long fits against known values, and other slow tests.
accuracy: $(VENV)/.dev
	$(BIN)/pytest -q -n 2 --dist loadgroup -m accuracy

doc: $(VENV)/.dev
	$(BIN)/sphinx-build -j 2 -W --keep-going -q doc doc/_build

# Train the packaged weights again, from simulation alone.
pretrained: $(VENV)/.user
	$(BIN)/python -m pretraining

# Install the wheel away from the checkout, run the demo with it, and compare it with the git URL.
wheel: $(VENV)/.dev
	TORCH='$(TORCH)' sh .ci/check-package $(abspath $(BIN))/python

# Run the tests with the oldest dependencies that setup.cfg allows. That torch takes 5 GB.
floors:
	$(PYTHON) -m venv build/floors
	build/floors/bin/pip install -q -e '.[dev]' $$(sed -n 's/^ *\(.*\)>=/\1==/p' setup.cfg | grep -v ' ')
	build/floors/bin/pytest -q -n 2 --dist loadgroup

$(VENV)/.user: setup.cfg
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q '$(TORCH)'
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.dev: $(VENV)/.user
	$(BIN)/pip install -q -e '.[dev]'
	touch $@
