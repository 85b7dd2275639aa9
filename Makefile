# Each recipe is a Python command or two, which can be typed where there is no make.
PYTHON ?= $(if $(filter Windows_NT,$(OS)),python,python3)
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
READY := .venv/.ready
# Many small matrix products run faster on one thread.
export OMP_NUM_THREADS ?= 1
# A chapter's kernel must be this environment's Python, whatever else is installed.
export JUPYTER_PREFER_ENV_PATH := 1
# The chapters hold Greek letters, whatever the locale.
export PYTHONUTF8 := 1
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: book draft pdf test edits bench faults lint format lab clean

book: $(READY)
	$(BIN)/python tools/build.py

# Only the pages that have changed since the last build, or all of them if pglib has.
draft: $(READY)
	$(BIN)/python tools/build.py --draft

# The whole book as _build/book.pdf. It prints the last build, and makes one only if there is none.
pdf: $(READY)
	@test -f _build/cost.json || $(MAKE) book
	$(BIN)/python tools/pdf.py

test: lint book
	$(BIN)/python -m pytest --numprocesses=logical --maxprocesses=4 --dist=loadfile --no-loadscope-reorder

# Runs each chapter at both ends of every parameter's range, and at seeded draws between them.
edits: $(READY)
	$(BIN)/python tools/edits.py --workers 2 $(CHAPTERS)

# It reads the last build, and makes one only if there is none.
bench: $(READY)
	@test -f _build/cost.json || $(MAKE) book
	@$(BIN)/python benchmarks/run.py $(PARTS)

# Plants one fault at a time in pglib, and lists those that the chapters' claims let through.
faults: $(READY)
	$(BIN)/python tools/faults.py $(FAULTS)

lint: $(READY)
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python tools/ruff_notebooks.py
	$(BIN)/python -m mypy
	$(BIN)/lint-imports --no-cache

format: $(READY)
	$(BIN)/python -m ruff format .
	$(BIN)/python -m ruff check --fix .
	$(BIN)/python tools/ruff_notebooks.py --fix
	$(BIN)/python tools/contents.py

lab: $(READY)
	$(BIN)/python tools/lab.py

clean:
	rm -rf _build notebooks/results

$(READY): requirements.txt pyproject.toml tools/lab-overrides.json
	$(PYTHON) -c "import sys; sys.version_info >= (3, 11) or sys.exit('Python 3.11 or later is needed: make PYTHON=python3.11')"
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -r requirements.txt
	$(BIN)/python tools/lab.py --settings-only
	touch $@
