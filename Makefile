PYTHON ?= $(shell command -v python3.11 || echo python3)
BIN := .venv/bin

.PHONY: install sweep test coverage test-cluster lint docs benchmark benchmark-tuning benchmark-scale

install: .venv/.installed

.venv/.installed: requirements.lock pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --requirement requirements.lock
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps --editable .
	touch $@

sweep: install
	$(BIN)/cjko sweep instance=table3_15x15x3 epsilon=0.025,0.05,0.1,0.5 seed=0,1,2

test: install
	$(BIN)/pytest --numprocesses=2 --dist=loadfile

# Compiled kernels are not traced, so their lines count as missed.
coverage: install
	$(BIN)/pytest --numprocesses=2 --dist=loadfile --cov --cov-report=term --cov-report=html $(TESTS)

# Several hosts and a real Slurm, made of network namespaces on this machine.
test-cluster: install
	tests/cluster/needs iproute2 util-linux strace postgresql munge slurmctld slurmd slurm-client -- \
		tests/cluster/test-hosts 3 on 1 $(BIN)/pytest tests/cluster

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
