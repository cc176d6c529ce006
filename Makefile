PYTHON ?= python3
BIN = .venv/bin

.PHONY: demo test test-system lint bench

demo: .venv/.run
	$(BIN)/skyrotor demo

test: .venv/.test
	$(BIN)/pytest -n 4 --dist worksteal

test-system: .venv/.test
	$(BIN)/pytest tests/system -n 2 --dist loadgroup --verbose --durations=5 $(ARGS)

lint: .venv/.test .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.test
	@$(BIN)/python -m benchmarks

# For the dashboard's accessibility tests, which skip without it.
.venv/axe: | $(BIN)/python
	npm install --silent --no-save --ignore-scripts --prefix $@.new axe-core@4.14
	mv $@.new $@

$(BIN)/python:
	@echo "Making a Python environment in .venv..."
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/python
	@echo "Installing skyrotor and its libraries there. This takes a minute or two, the first time only..."
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.test .venv/.lint .venv/.gpiod: .venv/.%: pyproject.toml | $(BIN)/python
	@echo "Installing skyrotor with its $* tools. This takes a minute or two, the first time only..."
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
