# Each target sets up what it needs. Pass options on with ARGS, as in `make test ARGS="-k ties"`.

PYTHON ?= python3
VENV ?= .venv
WORKERS ?= 2
ARGS ?=

BIN := $(VENV)/bin
INSTALL := -m pip install -qq --disable-pip-version-check
PYTEST := -m pytest -q -n $(WORKERS) --dist worksteal --timeout 600
BUILT := $(VENV)/built
BASELINE := build/baseline-386cef0
OLDEST := $(VENV)-oldest
COMPILED := $(shell find src -name '*.pyx' -o -name '*.pxd' -o -name '*.h')

# Debian's packages.
COMPILERS := clang musl-tools
WINE := wine wine64 gcc-mingw-w64-x86-64-win32
QEMU := qemu-user gcc-aarch64-linux-gnu libc6-dev-arm64-cross

# Tests and benchmarks use the cores themselves, and BLAS threads would only compete with them.
export OPENBLAS_NUM_THREADS := 1
export OMP_NUM_THREADS := 1
export MKL_NUM_THREADS := 1
# The tests start many interpreters, and each would compile all that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: help demo test lint docs study stress limits bench sanitize wheel portability oldest
.PHONY: windows aarch64 clean debian environment compiled
.NOTPARALLEL:

help: ## list the targets
	@awk -F ':.*## ' '/^[a-z0-9]+:.*## / { printf "%-12s %s\n", $$1, $$2 }' Makefile

demo: $(VENV)/has-demo $(BUILT) ## the most likely income by age and marital status
	$(BIN)/python examples/demo.py

test: $(VENV)/has-test $(BUILT) ## the tests
	$(BIN)/python $(PYTEST) $(ARGS)

lint: $(VENV)/has-test $(VENV)/has-lint $(BUILT) ## style, layers, types and stubs
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	PATH="$(BIN):$$PATH" cython-lint $$(find src examples -name '*.pyx' -o -name '*.pxd')
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/mypy
	$(BIN)/stubtest --mypy-config-file pyproject.toml qmode._core qmode.capi

docs: $(VENV)/has-docs $(BUILT) ## the manual, in docs/_build/html
	$(BIN)/sphinx-build -q -E -W --keep-going docs docs/_build/html

study: $(VENV)/has-test $(BUILT) ## the simulation study of errors and coverage
	$(BIN)/python -m benchmarks.study $(ARGS)

stress: $(VENV)/has-test $(BUILT) ## generated problems, checked for optimality
	$(BIN)/python -m benchmarks.stress $(ARGS)
	$(BIN)/python -m benchmarks.stress_censored $(ARGS)

limits: $(VENV)/has-test $(BUILT) ## time and memory at the largest sizes
	$(BIN)/python -m benchmarks.limits $(ARGS)

bench: $(VENV)/has-test $(VENV)/rivals $(BUILT) $(BASELINE) ## speed beside other packages; installs R
	Rscript -e 'library(quantreg)' >/dev/null 2>&1 || ci/apt-install.sh r-cran-quantreg
	$(BIN)/python -m benchmarks.speed $(ARGS)

sanitize: $(VENV)/has-test $(VENV)/has-build ## the tests, with bounds checks, ASan and UBSan
	ci/sanitize.sh $(BIN)/python $(PYTEST) $(ARGS)

wheel: $(VENV)/has-release ## build the sdist and the wheel in dist/, audit them and try them
	ci/wheel.sh $(BIN)/python

portability: $(BUILT) ## compile without warnings under gcc, clang and musl
	ci/apt-install.sh $(COMPILERS)
	ci/portability.sh $(BIN)/python

# The modules do not use NumPy's C interface, so one build serves every release of it.
oldest: $(OLDEST)/ready $(BUILT) ## the tests, on the oldest declared release of each dependency
	PYTHONPATH="$(CURDIR)/src" $(OLDEST)/bin/python $(PYTEST) -W ignore::DeprecationWarning $(ARGS)

windows: $(VENV)/has-demo $(BUILT) ## build the Windows wheel, and test it under Wine
	ci/apt-install.sh $(WINE)
	ci/windows.sh $(BIN)/python $(PYTEST) $(ARGS)

aarch64: $(VENV)/has-demo $(BUILT) ## build the wheel for Linux on Arm, and test it under QEMU
	ci/apt-install.sh $(QEMU)
	ci/aarch64.sh $(BIN)/python $(PYTEST) $(ARGS)

clean: ## remove what was built, but keep the environments
	rm -rf build dist wheelhouse docs/_build src/*.egg-info $(BUILT)
	find src -name '*.so' -delete

# What the checks share. .ci/run makes these first, so that the checks can run side by side.
debian:
	ci/apt-install.sh $(COMPILERS) $(WINE) $(QEMU)
environment: $(addprefix $(VENV)/has-,build test lint docs demo release)
compiled: $(BUILT)

$(VENV)/created:
	$(PYTHON) -m venv $(VENV)
	@touch $@

# Dependencies are installed apart from qmode, so that asking for another extra compiles nothing.
$(VENV)/has-%: pyproject.toml $(VENV)/created
	@$(BIN)/python ci/requirements.py $* > $(VENV)/$*.txt
	$(BIN)/python $(INSTALL) -r $(VENV)/$*.txt
	@touch $@

$(VENV)/rivals: benchmarks/speed/requirements.txt $(VENV)/created
	$(BIN)/python $(INSTALL) -r $<
	@touch $@

# pip always compiles every module, so after the first install only the changed ones are rebuilt.
$(BUILT): $(VENV)/has-build setup.py $(COMPILED)
	$(if $(filter $<,$?),\
	$(BIN)/python $(INSTALL) --no-deps --no-build-isolation --editable .,\
	$(BIN)/python setup.py --quiet build_ext --inplace)
	@touch $@

# The commit against which `make bench` times qmode itself. An sdist has no history, and goes without.
$(BASELINE): | $(VENV)/has-build
	mkdir -p $@
	-git archive 386cef0 | tar -x -C $@ && cd $@ && $(abspath $(BIN))/python setup.py -q build_ext -i

$(OLDEST)/ready: pyproject.toml
	$(PYTHON) -m venv --clear $(OLDEST)
	@$(OLDEST)/bin/python ci/requirements.py test --oldest > $(OLDEST)/test.txt
	$(OLDEST)/bin/python $(INSTALL) -r $(OLDEST)/test.txt
	@touch $@
