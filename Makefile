PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
# Many small matrix products run faster on one thread.
export OMP_NUM_THREADS ?= 1
# A chapter's kernel must be this environment's Python, whatever else is installed.
export JUPYTER_PREFER_ENV_PATH := 1
# The chapters hold Greek letters, whatever the locale.
export PYTHONUTF8 := 1
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: book test bench lint format lab clean

book: $(READY)
	rm -rf _build notebooks/results
	$(BIN)/python tools/measure.py _build/cost.json $(BIN)/jupyter-book build . -W --keep-going -n --all

test: lint book
	$(BIN)/python -m pytest --numprocesses=logical --maxprocesses=4 --dist=loadfile

# It reads the last build, and makes one only if there is none.
bench: $(READY)
	@test -f _build/cost.json || $(MAKE) book
	@$(BIN)/python benchmarks/run.py $(PARTS)

lint: $(READY)
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python tools/ruff_notebooks.py
	$(BIN)/python -m mypy

format: $(READY)
	$(BIN)/python -m ruff format .
	$(BIN)/python -m ruff check --fix .
	$(BIN)/python tools/ruff_notebooks.py --fix

# --allow-root lets it start in a container; it changes nothing for other users.
lab: $(READY)
	$(BIN)/python -m jupyterlab --allow-root --LabApp.default_url=/lab/tree/notebooks \
		--KernelManager.transport_encryption=auto

clean:
	rm -rf _build notebooks/results

# The JupyterLab setting opens every Markdown file as a notebook, so it goes into .venv alone.
$(READY): requirements.txt pyproject.toml tools/lab-overrides.json
	$(PYTHON) -c "import sys; sys.version_info >= (3, 11) or sys.exit('Python 3.11 or later is needed: make PYTHON=python3.11')"
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -r requirements.txt
	mkdir -p .venv/share/jupyter/lab/settings/overrides.d
	cp tools/lab-overrides.json .venv/share/jupyter/lab/settings/overrides.d/pglib.json
	touch $@
