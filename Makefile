PYTHON ?= python3
VENV ?= .venv
EXTRAS ?= test
STUDY ?= config/studies/six_bar_truss.yaml
BIN = $(VENV)/bin

.PHONY: run test lint docs benchmarks schema gallery install

run: install
	$(BIN)/betaband run $(STUDY)

test: install
	$(BIN)/pytest --numprocesses auto --dist worksteal $(PYTEST_FLAGS)

lint: $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

docs: $(VENV)/installed-docs
	$(BIN)/python -m sphinx --quiet --fail-on-warning --fresh-env --conf-dir docs . site

benchmarks: $(VENV)/installed-benchmarks
	$(BIN)/python benchmarks/everything.py

schema: install
	$(BIN)/python -m betaband.setup.schema > workflow/schemas/study.schema.json

gallery: $(VENV)/installed-opensees
	$(BIN)/python docs/gallery/draw.py

install: $(VENV)/installed-$(EXTRAS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	$(BIN)/python -m compileall -q src
	touch $@
