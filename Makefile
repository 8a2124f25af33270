PYTHON ?= python3
BIN := .venv/bin
DERIV := $(BIN)/deriv
PACKAGES := deriv identities numeric
# An editable install holds no bytecode, and compiling at every start would take longer than a check.
COMPILE := $(BIN)/python -m compileall -q $(PACKAGES)

.PHONY: demo test lint bench clean

demo: .venv/.installed
	@$(COMPILE)
	@mkdir -p build/demo
	@printf '\n1. Check a derivation that holds a slip. Exit status 1 says that it was caught.\n\n'
	$(DERIV) check docs/examples/slip.tex; test $$? -eq 1
	@printf '\n2. Prove a claim step by step.\n\n'
	$(DERIV) prove docs/examples/gain.tex --format md
	$(DERIV) prove docs/examples/gain.tex --format html -o build/demo/proof.html
	@printf '\n3. Write cross-checked NumPy code.\n\n'
	$(DERIV) emit docs/examples/gain.tex -o build/demo/update.py
	@printf '\nThe typeset proof is build/demo/proof.html, and the code is build/demo/update.py.\n'

test: .venv/.installed-test
	@$(COMPILE)
	$(BIN)/pytest -q -n auto

lint: .venv/.installed-dev | deriv/identities deriv/numeric
	$(BIN)/ruff format --check .
	$(BIN)/ruff check .
	$(BIN)/mypy

bench: .venv/.installed-test
	@$(COMPILE)
	@status=0; for script in tests/benchmarks/bench_*.py; do \
		printf '\n%s\n\n' "$$script"; $(BIN)/python "$$script" || status=1; \
	done; exit $$status

clean:
	rm -rf .venv build dist *.egg-info deriv/identities deriv/numeric

# mypy finds a package only where it is installed, so it gets links. Nothing else needs them.
deriv/identities deriv/numeric:
	ln -s ../$(@F) $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "deriv needs Python 3.11 or later; name one, as in: make demo PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@ .venv/.installed
