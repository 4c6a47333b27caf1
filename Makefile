# Every target first builds .venv, unless PYTHON names an environment that has what it needs.
SYSTEM_PYTHON ?= python3
VENV ?= .venv
EXTRAS ?= dev,dask,docs

ifeq ($(origin PYTHON),undefined)
PYTHON := $(VENV)/bin/python
PACKAGE := $(VENV)/.package
TOOLS := $(VENV)/.tools
endif

.PHONY: demo test test-r test-python properties test-oldest lint docs vignettes weibo benchmarks simulations

demo: $(PACKAGE)
	$(PYTHON) -m tgnq demo

test: $(TOOLS)
	$(MAKE) -j2 test-r test-python

test-r: $(TOOLS)
	sh R/tools/check.sh $(PYTHON)

test-python: $(TOOLS)
	$(PYTHON) -m pytest -q -n 2 --dist loadfile

# The Python tests, with all that users install at its lowest declared version. Tools are current.
test-oldest: $(TOOLS)
	$(PYTHON) -m uv venv -q --clear --python $(PYTHON) $(VENV)-oldest
	$(PYTHON) -m uv pip compile -q --python $(VENV)-oldest --resolution lowest-direct \
		--extra dask --extra formats pyproject.toml -o $(VENV)-oldest/pins.txt
	$(PYTHON) -m uv pip install -q --python $(VENV)-oldest -c $(VENV)-oldest/pins.txt -e ".[$(EXTRAS)]"
	$(VENV)-oldest/bin/python -m pytest -q -n 2 --dist loadfile

# Thousands of random models: DRAWS for each law, on other seeds than those of `make test`.
DRAWS ?= 250
properties: $(TOOLS)
	TGNQ_DRAWS=$(DRAWS) TGNQ_FIRST_DRAW=10 $(PYTHON) -m pytest -q -n 2 tests/properties/test_laws.py

lint: $(TOOLS)
	$(PYTHON) -m ruff check
	$(PYTHON) -m ruff format --check
	$(PYTHON) -m mypy
	$(PYTHON) -c 'from importlinter.cli import lint_imports_command as run; run()' --no-cache

docs: $(TOOLS)
	$(PYTHON) -m mkdocs build --strict

vignettes: $(TOOLS)
	$(PYTHON) vignettes/build.py

weibo: $(TOOLS)
	$(PYTHON) vignettes/build.py weibo

benchmarks: $(TOOLS)
	$(PYTHON) -m pip install -q pyfixest
	$(PYTHON) benchmarks/speed.py
	$(PYTHON) benchmarks/cliffs.py
	$(PYTHON) benchmarks/forecasts.py

simulations: $(PACKAGE)
	$(PYTHON) benchmarks/averaging.py
	$(PYTHON) benchmarks/bands.py
	$(PYTHON) benchmarks/false_findings.py
	$(PYTHON) benchmarks/terms.py
	$(PYTHON) benchmarks/shared_shocks.py
	$(PYTHON) benchmarks/shared_averaging.py
	$(PYTHON) benchmarks/short_panels.py
	$(PYTHON) benchmarks/connectedness.py
	$(PYTHON) benchmarks/simulations.py --tables checks 1
	$(PYTHON) benchmarks/simulations.py --tables 2 3 4 --effort fast

$(VENV)/.package: pyproject.toml
	$(SYSTEM_PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install -q -e .
	touch $@

$(VENV)/.tools: $(VENV)/.package
	$(VENV)/bin/python -m pip install -q -e ".[$(EXTRAS)]"
	touch $@
