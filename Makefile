PYTHON ?= python3
BIN := .venv/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)
# The tests run two at a time, and the MPI tests start more processes still.
export OMP_NUM_THREADS ?= 1

.PHONY: run test lint test-slow test-docs test-cluster corpus corpus-quick keys

run: .venv/installed
	$(BIN)/mpiexec -n 2 $(BIN)/hpctori run configs/quickstart.toml -o results/quickstart
	@$(BIN)/hpctori plot torus results/quickstart --force -o results/quickstart/torus.png
	@echo "Picture: results/quickstart/torus.png"

test: lint
	$(BIN)/pytest -n 2 --dist worksteal -m "not slow"

lint: .venv/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

test-slow: .venv/installed-for-tests
	$(BIN)/pytest -n 2 --dist worksteal -m slow

test-docs: .venv/installed-for-tests
	$(BIN)/pytest -n 2 tests/manual

corpus: .venv/installed
	$(BIN)/python corpus/compare.py

corpus-quick: .venv/installed
	$(BIN)/python corpus/compare.py --quick

keys: .venv/installed
	$(BIN)/python scripts/write_keys.py > docs/keys.md

# Without the wheel's MPI on the path: these tests use the system's.
test-cluster: .venv/installed .venv-cluster/installed
	PATH="$(CURDIR)/.venv-cluster/bin:$${PATH#*:}" HPCTORI_WHEEL_BIN="$(CURDIR)/$(BIN)" .venv-cluster/bin/pytest tests/cluster

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) scripts/check_platform.py
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e ".[mpich]"
	$(BIN)/python -m compileall -q hpctori
	@touch $@

.venv/installed-for-tests: .venv/installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e ".[ephemeris,mpich,test,lint]"
	@touch $@

.venv-cluster/installed: pyproject.toml constraints.txt scripts/cluster-venv.sh
	PATH="$${PATH#*:}" PYTHON="$(PYTHON)" scripts/cluster-venv.sh .venv-cluster
	@touch $@
