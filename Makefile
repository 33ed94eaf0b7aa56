PYTHON ?= python3
BIN := .venv/bin
SOURCE := api solvers generators experiments runner

.PHONY: install demo wheel test quick kernels lint types

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/test-tools: .venv/installed
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[test]'
	touch $@

demo: install
	$(BIN)/lexiroute solve examples/lpg.vrp --serve 16
	$(BIN)/lexiroute sweep truncated-random --address local
	$(BIN)/lexiroute sql "SELECT n, n0, max_vehicles AS vehicles, capacity, count(*) AS runs, \
		count(*) FILTER (status = 'optimal') AS proved, min(cpu_seconds) AS min_cpu_s, \
		max(cpu_seconds) AS max_cpu_s, avg(cpu_seconds) AS mean_cpu_s, stddev(cpu_seconds) AS sd \
		FROM runs WHERE experiment = 'truncated-random' GROUP BY ALL ORDER BY n"

# The wheel carries compiled kernels, so it is built from a copy of the source.
wheel: install
	rm -rf build/wheel
	mkdir -p build/wheel
	cp -R $(SOURCE) pyproject.toml README.md LICENSE build/wheel
	$(BIN)/python -m lexiroute.runner.precompile build/wheel/solvers/kernels
	$(BIN)/pip wheel --quiet --no-deps --wheel-dir dist ./build/wheel

# The solver compiles while mypy runs.
test: lint
	$(MAKE) --jobs 2 types kernels
	$(BIN)/pytest -q --numprocesses 2 --dist loadfile --no-loadscope-reorder

quick: lint
	$(BIN)/pytest -q --numprocesses 2 tests/test_import_order.py tests/api \
		tests/solvers/branch_cut_price/test_lexi.py tests/solvers/certificates/test_verifier.py

# Hundreds of tests start a process, which is slow without bytecode. Python may be set to write none.
kernels: install
	$(BIN)/python -m compileall -q $(SOURCE) tests/support
	$(BIN)/lexiroute solve examples/lpg.vrp --workers 1 > /dev/null

lint: .venv/test-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy needs the folders laid out as they are installed.
types: .venv/test-tools
	mkdir -p build/types/lexiroute
	cd build/types/lexiroute && rm -f * && ln -s ../../../api/*.py \
		../../../solvers ../../../generators ../../../experiments ../../../runner .
	MYPYPATH=build/types $(BIN)/mypy -p lexiroute
