PYTHON ?= python3
BIN = .venv/bin
INSTALL = $(BIN)/uv pip install --quiet --python $(BIN)/python --constraint requirements.lock

.PHONY: book pdf test quick bench reprove lab lock

book: .venv/.has-book
	$(BIN)/smokelib build $(FLAGS)

pdf: .venv/.has-pdf
	$(BIN)/smokelib build --pdf $(FLAGS)

test: .venv/.has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest

quick: .venv/.has-test
	$(BIN)/pytest -m "not slow" --ignore tests/publish $(FLAGS)

# A missed target fails the run, but only after every benchmark has had its turn.
bench: .venv/.has-bench
	@status=0; for script in tests/benchmarks/bench_*.py; do \
		$(BIN)/python $$script || status=1; \
	done; exit $$status

reprove: book .venv/.has-test
	$(BIN)/python tests/publish/test_second_prover.py

lab: .venv/.has-lab
	$(BIN)/jupyter lab notebooks

lock: .venv/.has-uv
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 -o requirements.lock

.venv/.has-uv: requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: try make PYTHON=python3.11")'
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint requirements.lock uv
	touch $@

# Without compiled bytecode each kernel starts twice as slowly.
.venv/.has-book: .venv/.has-uv pyproject.toml
	$(INSTALL) --compile-bytecode -e .
	$(BIN)/python -m compileall -q smokelib
	touch $@

# Any other target adds the extra of its own name, from pyproject.toml.
.venv/.has-%: .venv/.has-book
	$(INSTALL) --compile-bytecode -e ".[$*]"
	touch $@
