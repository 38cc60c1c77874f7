PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
READY := .venv/installed

.PHONY: all paper archive test lint docs test-wheel test-cluster bench bench-peers clean

all: $(READY)
	$(BIN)/snakemake --cores $(CORES)

paper: $(READY)
	$(BIN)/snakemake --cores $(CORES) --configfile config/paper.yaml

archive: $(READY)
	$(BIN)/snakemake --cores $(CORES) archive

test: $(READY)
	$(BIN)/pytest -n 2 --dist worksteal

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(READY)
	$(BIN)/mkdocs build

test-wheel: $(READY)
	tests/from-wheel.sh

test-cluster: $(READY)
	tests/slurm/with-slurm.sh $(BIN)/pytest -m slurm

bench: $(READY)
	$(BIN)/python -m benchmarks.kernels

bench-peers: $(READY)
	$(BIN)/pip install --quiet -c requirements.txt -r benchmarks/requirements.txt
	-$(BIN)/pip install --quiet -c requirements.txt clawpack==5.14.0  # needs a Fortran compiler
	-CC=mpicc $(BIN)/pip install --quiet -c requirements.txt dedalus==3.0.5  # needs libopenmpi-dev, libfftw3-dev, libfftw3-mpi-dev
	$(BIN)/python -m benchmarks.races
	$(BIN)/python -m benchmarks.races.cells

clean:
	rm -rf .snakemake .hypothesis .mypy_cache .pytest_cache .ruff_cache dist site

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "hrlri needs Python 3.11 or newer: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -r requirements.txt
	$(BIN)/pip install --quiet --no-deps --editable .
	touch $@
