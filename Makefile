PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-quick test-exports test-minimums lint figure figures

demo: $(VENV)/.installed
	$(BIN)/roaflow certify couette-pde -p Re=33

test: $(VENV)/.installed-dev
	$(BIN)/pytest -n 2 --dist worksteal

test-quick: $(VENV)/.installed-dev
	$(BIN)/pytest -n 2 --dist worksteal tests/arithmetic tests/ode/check tests/ode/model tests/project/test_trusted_base.py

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

# The picture of the theorem needs pdflatex and pdftoppm.
figure figures: $(VENV)/.installed
	$(BIN)/roaflow compare wkh -p Re=10 --method toso-cc,sos,polynomial --out build/wkh
	cp build/wkh/slice.png docs/wkh-slice.png
	$(BIN)/roaflow compare small-suite --method kalur-b,toso-cc,tensor,sos --no-upper --out build/suite
	cp build/suite/radius-profile.png docs/suite-profile.png
	$(BIN)/roaflow compare couette-pde -p Re=30,50,100,200 --out build/couette --width 3.4
	cp build/couette/radius.png docs/couette-radius.png
	$(BIN)/roaflow certify examples/balance.toml --goal volume --figure docs/balance-set.png --width 5
	$(BIN)/roaflow certify examples/policy.toml --goal volume --figure docs/policy-set.png --width 5
	$(BIN)/roaflow compare examples/balance.toml --goal volume -p kp=15,30,60 -p kd=1,4,16 --no-upper --out build/gains --width 3.4
	cp build/gains/map.png docs/balance-gains.png
	$(BIN)/roaflow certify couette-pde -p Re=50 --out build/proof.json
	$(BIN)/roaflow export build/proof.json --to latex --out build/theorem.tex
	cd build && pdflatex -jobname page '\documentclass[twocolumn]{article}\begin{document}\input{theorem}\end{document}'
	pdftoppm -png -singlefile -r 200 -x 185 -y 335 -W 670 -H 760 build/page.pdf docs/couette-theorem

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@ $(VENV)/.installed
