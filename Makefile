PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo docs figures test test-notebooks test-slow test-providers lint

install: .venv/.user

demo: .venv/.user
	$(BIN)/xsff run s3-chain --method aer

docs: .venv/.dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict
	@echo "Open site/index.html"

figures: .venv/.user
	$(BIN)/python docs/figures/draw.py

# Each test process keeps to one thread, so that they do not fight over the cores.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 RAYON_NUM_THREADS=1 \
	$(BIN)/pytest -n auto --maxprocesses 8 --dist worksteal

# The tests start many commands, and where Python writes no bytecode each would compile the package.
test: .venv/.dev
	$(BIN)/python -m compileall -q xsff_qc
	$(PYTEST) tests

test-notebooks: .venv/.dev
	$(PYTEST) --nbmake notebooks

test-slow: .venv/.dev
	$(BIN)/pytest -m slow

# Each provider's client needs its own version of Qiskit, so they get environments of their own.
test-providers: .venv-providers/.done .venv-iqm/.done
	.venv-providers/bin/pytest -m slow tests/devices/providers
	.venv-iqm/bin/pytest -m slow tests/devices/providers/test_iqm.py

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.user: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[ibm]'
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/.user

.venv-providers/.done: CLIENTS = 'qiskit-braket-provider>=0.27' 'qiskit-ionq>=1.1' 'qiskit-aqt-provider>=2'
.venv-iqm/.done: CLIENTS = 'iqm-client[qiskit]>=36'
.venv-%/.done: pyproject.toml
	$(PYTHON) -m venv .venv-$*
	.venv-$*/bin/pip install --quiet --editable . pytest $(CLIENTS)
	touch $@
