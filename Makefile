PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-exports test-minimums lint figure

demo: $(VENV)/.installed
	$(BIN)/roaflow compare wkh -p Re=5:25:5

test: $(VENV)/.installed-dev
	$(BIN)/pytest -n 2 --dist worksteal

# Without these two programs `make test` skips the tests that run exported files. This does not.
test-exports: $(VENV)/.installed-dev
	@for program in octave pdflatex; do command -v $$program >/dev/null || { \
		echo "$$program is missing. On Debian or Ubuntu: apt-get install octave texlive-latex-recommended"; \
		exit 1; }; done
	$(BIN)/pytest -m exports

# The tests again, on the oldest version of each dependency that pyproject.toml allows.
test-minimums:
	$(PYTHON) -m venv --clear build/minimums
	$(PYTHON) -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['dependencies'], sep='\n')" \
		| sed 's/>=/==/' > build/minimums/pins.txt
	build/minimums/bin/pip install --quiet --constraint build/minimums/pins.txt --editable ".[suite]"
	build/minimums/bin/pytest -n 2 --dist worksteal

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

figure: $(VENV)/.installed
	$(BIN)/roaflow compare wkh -p Re=10 --method toso-cc,sos,polynomial --out build/wkh
	cp build/wkh/slice.png docs/wkh-slice.png

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@ $(VENV)/.installed
