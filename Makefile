PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: check-lowest check-newest check-clusters check-image demo test lint docs pages pictures calibrate benchmark constraints

demo: $(VENV)/.base
	$(BIN)/modesweep run examples/x_band_cell.toml --results results
	$(BIN)/modesweep plot results/x-band-cell --where "group_velocity > 1%" \
		--pareto "peak_electric_ratio min, shunt_impedance max" --output results/x-band-cell.png

test: $(VENV)/.dev
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PYTHON=$(abspath $(BIN))/python .ci/typecheck

docs: $(VENV)/.dev
	$(BIN)/mkdocs build

pages: $(VENV)/.base
	$(BIN)/python docs/scripts/pages.py

pictures: $(VENV)/.base
	$(BIN)/python docs/scripts/drawings.py
	$(BIN)/python docs/scripts/figures.py

# For example: make calibrate OPTIONS="--model ring_waveguide --seed 3 --count 200"
calibrate: $(VENV)/.base
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m calibration $(OPTIONS)

benchmark: $(VENV)/.benchmarks
	$(BIN)/python benchmarks/speed.py

# Checks that are too slow for the suite, or need root. docs/deployment.md says what each runs.
check-lowest check-newest:
	PYTHON=$(PYTHON) .ci/versions $(@:check-%=%)

check-clusters: $(VENV)/.clusters
	$(BIN)/python -m pytest tests/deploy/check_clusters.py

check-image: $(VENV)/.dev
	$(BIN)/python -m pytest tests/deploy/check_image.py

# Pins afresh what the image and the tests install.
constraints:
	$(PYTHON) -m venv --clear build/pins
	build/pins/bin/pip install --quiet ".[dev,s3]"
	build/pins/bin/pip list --format freeze --exclude modesweep --exclude pip --exclude setuptools > constraints.txt
	rm -rf build

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: EXTRAS =
$(VENV)/.dev: EXTRAS = [dev,s3]
$(VENV)/.benchmarks: EXTRAS = [benchmarks]
$(VENV)/.clusters: EXTRAS = [dev,clusters]
$(VENV)/.base $(VENV)/.dev $(VENV)/.clusters $(VENV)/.benchmarks: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable ".$(EXTRAS)"
	touch $@
