# make train ARGS="model=cnn seed=1"      make test ARGS="tests/nn"
PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv-lowest/bin
PEERS := .venv-peers/bin
MJLAB := .venv-mjlab/bin
DOCS := .venv-docs/bin

.PHONY: install train test test-lowest test-mjlab lint docs view peers benchmarks

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -c constraints.txt -e ".[dev,rl]"
	touch $@

train: install
	$(BIN)/python scripts/train.py $(ARGS)

test: install
	$(BIN)/python -m pytest -n 2 --dist loadfile $(ARGS)

# The same tests, with every dependency at the lower bound that pyproject.toml declares. Not part of CI.
# Old libraries use what newer ones deprecate, and the stored checkpoints are from a newer Lightning: those warnings pass.
test-lowest: .venv-lowest/installed
	$(LOWEST)/python -m pytest -W ignore::DeprecationWarning -W "ignore:The loaded checkpoint was produced" $(ARGS)

.venv-lowest/installed: pyproject.toml
	$(PYTHON) -m venv .venv-lowest
	$(LOWEST)/python scripts/lowest.py > .venv-lowest/constraints.txt
	$(LOWEST)/python -m pip install --no-compile -c .venv-lowest/constraints.txt -e ".[rl]" build pytest "setuptools>=77"
	touch $@

# The tests of reinforcement learning, inside a live mjlab on the CPU. Not part of CI, which has a stand-in for it.
# sagittal is installed second, as a user would, and must leave mjlab's MuJoCo and rsl_rl in place.
test-mjlab: .venv-mjlab/installed
	MUJOCO_GL=disable WARP_CACHE_PATH=.venv-mjlab/warp $(MJLAB)/python -m pytest $(or $(ARGS),tests/mjlab tests/rl)

.venv-mjlab/installed: pyproject.toml
	$(PYTHON) -m venv .venv-mjlab
	$(MJLAB)/python -m pip install --no-compile torch==2.13.0 "mjlab==1.6.*" pytest
	$(MJLAB)/python -m pip install --no-compile torch==2.13.0 -e ".[rl]"
	$(MJLAB)/python -m pip check
	touch $@

lint: install view
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=build/view $(BIN)/lint-imports --no-cache

# The manual as a site. A dead link fails the build. It reads the docstrings without importing anything.
docs: .venv-docs/installed view
	PATH="$(CURDIR)/$(DOCS):$$PATH" zensical build --clean --strict
	@echo "To read it: $(PYTHON) -m http.server --bind 127.0.0.1 --directory build/site"

.venv-docs/installed:
	$(PYTHON) -m venv .venv-docs
	$(DOCS)/python -m pip install -c constraints.txt zensical==0.1.6 mkdocstrings-python==2.0.11 ruff
	touch $@

# mypy, import-linter and the manual need the package as it is installed, in one folder. These are links to the sources.
view:
	@rm -rf build/view && mkdir -p build/view/sagittal
	@ln -s "$(CURDIR)"/platform/sagittal/* $(patsubst %,"$(CURDIR)"/%,configs datamodules models) build/view/sagittal

# escnn and symm-learning need gfortran and NumPy 1, so they live apart. Only the benchmarks use them.
peers: .venv-peers/installed

.venv-peers/installed:
	@command -v gfortran >/dev/null || { echo "escnn needs gfortran: apt-get install gfortran"; exit 1; }
	$(PYTHON) -m venv .venv-peers
	$(PEERS)/python -m pip install torch==2.13.0 escnn==1.0.11 symm-learning==0.8.1
	touch $@

benchmarks: install peers
	$(BIN)/python scripts/benchmarks/steps.py
	$(BIN)/python scripts/benchmarks/runs.py
