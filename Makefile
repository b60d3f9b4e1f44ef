SUPPORTED := import sys; assert (3, 11) <= sys.version_info[:2] <= (3, 14)
PYTHON ?= $(shell for python in python3.11 python3 python3.12 python3.13 python3.14; do \
	$$python -c '$(SUPPORTED)' 2>/dev/null && exec echo $$python; done)
BIN := .venv/bin

# A first sweep does not wait for the bytecode of every library. Python keeps that of the files that it imports.
unexport PYTHONDONTWRITEBYTECODE
# uv is used where it is present, and `make UV=` does without.
UV ?= $(shell uv --version >/dev/null 2>&1 && echo uv)
VENV = $(if $(UV),$(UV) venv --quiet --seed --allow-existing --python $(PYTHON),$(PYTHON) -m venv)
INSTALL = $(if $(UV),$(UV) pip install --python .venv,$(BIN)/pip install --disable-pip-version-check --no-compile) --quiet

.DELETE_ON_ERROR:
.PHONY: install sweep test coverage test-cluster test-windows test-versions lint docs benchmark benchmark-tuning benchmark-scale

install: .venv/.installed

.venv/pyvenv.cfg:
	@$(or $(PYTHON),false) -c '$(SUPPORTED)' 2>/dev/null || \
		{ echo 'cjko needs Python 3.11 to 3.14. Install one, or name it, as in: make PYTHON=python3.13' >&2; exit 2; }
	$(VENV) .venv

# What running needs, at the locked versions.
.venv/.runs: requirements.lock pyproject.toml | .venv/pyvenv.cfg
	$(INSTALL) --constraint requirements.lock --editable .
	touch $@

# That, and the tools for tests, checks and the manual.
.venv/.installed: requirements.lock pyproject.toml | .venv/pyvenv.cfg
	$(INSTALL) --no-deps --requirement requirements.lock --editable .
	$(BIN)/python -m compileall -qq -j 0 .venv/lib || true # Some libraries carry files that are no valid Python.
	touch .venv/.runs $@

sweep: .venv/.runs
	$(BIN)/cjko sweep instance=table3_15x15x3 epsilon=0.025,0.05,0.1,0.5 seed=0,1,2

# These start several Ray nodes each, which is slow, so they are part of test-cluster.
NODE_TESTS := tests/sweep/test_cluster.py tests/sweep/test_launchers.py

test: install
	$(BIN)/pytest --numprocesses=2 --dist=loadfile --no-loadscope-reorder $(addprefix --ignore=,$(NODE_TESTS))

# Compiled kernels are not traced, so their lines count as missed.
coverage: install
	$(BIN)/pytest --numprocesses=2 --dist=loadfile --no-loadscope-reorder --cov --cov-report=term --cov-report=html $(TESTS)

# Several hosts and a real Slurm, made of network namespaces on this machine.
test-cluster: install
	tests/cluster/needs iproute2 util-linux strace postgresql munge slurmctld slurmd slurm-client -- \
		tests/cluster/test-hosts 3 on 1 $(BIN)/pytest tests/cluster
	tests/windows/loopback-only $(BIN)/pytest $(NODE_TESTS)

# Windows' own Python, under Wine.
test-windows:
	tests/cluster/needs iproute2 util-linux uv micromamba -- \
		tests/windows/windows-python --install --constraint requirements.lock . hypothesis pytest
	LANG=C.UTF-8 tests/windows/windows-python -m pytest -p no:cacheprovider tests/windows

# The oldest and the newest versions that are supported. uv finds each Python on the PATH, or fetches it.
test-versions: .venv/.installed $(addprefix .venv-versions/,oldest/.installed newest/.installed server/.installed)
	tests/cluster/needs iproute2 util-linux strace -- tests/windows/loopback-only $(BIN)/pytest tests/versions

.venv-versions/%/.installed: tests/versions/%.txt pyproject.toml
	tests/cluster/needs uv -- uv venv --quiet --clear --python $(if $(filter newest,$*),3.14,3.11) $(@D)
	uv pip install --quiet --python $(@D) --requirement $<
	touch $@

lint: install
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

# The tables of keys follow from their declarations. The manual is then built into site/.
docs: install
	$(BIN)/python -m cjko_sweep.settings.reference docs/settings.md
	$(BIN)/mkdocs build --strict

# DATA names the folder with the outside data, and ROWS picks some of the rows.
benchmark: install
	$(BIN)/python -m benchmarks.solver $(if $(DATA),--data "$(DATA)") $(ROWS)

benchmark-tuning: install
	$(BIN)/python -m benchmarks.tuning $(ROWS)

benchmark-scale: .venv-benchmark/.installed
	$(BIN)/python -m benchmarks.scale --peer .venv-benchmark $(ROWS)

# The peer that the scheduler is compared with stays out of the product's environment.
.venv-benchmark/.installed: benchmarks/requirements.txt .venv/.installed
	$(BIN)/pip install --quiet --disable-pip-version-check --upgrade --no-deps --target .venv-benchmark -r $<
	touch $@
