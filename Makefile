# Each target builds the virtual environment that it needs. TESTS narrows the suite.
PYTHON ?= python3
PYTHONS ?= 3.11 3.12 3.13 3.14
PLATFORMS ?= arm64 wine
TESTS ?= tests
# The commit that `make bench` times beside this checkout: release 0.2, or nothing if empty.
BESIDE ?= a5d61fd
CLIENTS ?= $(patsubst tests/clients/%/requirements.txt,%,$(wildcard tests/clients/*/requirements.txt))

SETUP := pyproject.toml constraints.txt
INSTALL = $(@D)/bin/python -m pip install --quiet --constraint constraints.txt
SUITE := -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder $(TESTS)
# Kernels that another numba compiled must not replace those cached beside the source.
IN_OWN_VENV = NUMBA_CACHE_DIR=$(CURDIR)/$(<D)/numba $(<D)/bin/python
# The suite starts some 80 processes, which should not each compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo docs test lint bench test-clients test-installs test-lowest test-pythons test-platforms
.PRECIOUS: .venv-clients-%/.ready .venv-python-%/.ready .venv-platform-%/.ready

demo: .venv/.ready
	.venv/bin/stigmergy compare --task blocked --steps 3000 --agents 200 --no-mean-field \
		--policy epsilon-greedy --policy eraser --policy learned:saturated \
		--policy eraser@top-up --policy learned

test: .venv/.ready-dev
	.venv/bin/python $(SUITE)

lint: .venv/.ready-dev
	.venv/bin/ruff check
	.venv/bin/ruff format --check
	PYTHONPATH=baselines .venv/bin/lint-imports
	.venv/bin/mypy

docs: .venv/.ready-docs
	.venv/bin/python docs/make_notebook.py
	.venv/bin/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs . build/site
	@echo "Open build/site/docs/index.html"

bench: .venv/.ready-dev .venv-peers/.ready
	.venv/bin/python benchmarks/run.py --peers .venv-peers/bin/python --beside "$(BESIDE)"

test-clients: $(CLIENTS:%=test-clients-%)

test-clients-%: .venv-clients-%/.ready
	$(IN_OWN_VENV) -m pytest tests/clients/$*

test-installs: .venv/.ready-dev
	.venv/bin/python -m pytest tests/installs/test_fresh_installs.py

# Old libraries call what their own dependencies have since deprecated. Old Gymnasium's
# RecordEpisodeStatistics and DictInfoToList have faults of their own, with any environment.
test-lowest: .venv-lowest/.ready
	$(IN_OWN_VENV) $(SUITE) -W ignore::DeprecationWarning \
		-k "not test_gymnasiums_wrappers_see_whole_episodes"

test-pythons: $(PYTHONS:%=test-python-%)

test-python-%: .venv-python-%/.ready
	$(IN_OWN_VENV) $(SUITE)

test-platforms: $(PLATFORMS:%=test-platform-%)

test-platform-%: .venv-platform-%/.ready
	$(<D)/python -m pytest @tests/platforms/pinned.txt

.venv/.ready: $(SETUP)
	test -x .venv/bin/python || $(PYTHON) -m venv .venv
	$(INSTALL) --editable .
	touch $@

.venv/.ready-dev: .venv/.ready
	$(INSTALL) --editable ".[dev]"
	touch $@

.venv/.ready-docs: .venv/.ready
	$(INSTALL) --editable ".[docs]"
	touch $@

.venv-peers/.ready: benchmarks/peers.txt
	$(PYTHON) -m venv $(@D)
	$(INSTALL) --requirement $<
	touch $@

.venv-clients-%/.ready: tests/clients/%/requirements.txt $(SETUP)
	$(PYTHON) -m venv $(@D)
	$(INSTALL) --editable . pytest hypothesis --requirement $<
	touch $@

.venv-lowest/.ready: tests/installs/lowest_versions.py $(SETUP)
	$(call python,$(firstword $(PYTHONS))) -m venv $(@D)
	$(@D)/bin/python $< > $(@D)/lowest.txt
	$(INSTALL) --constraint $(@D)/lowest.txt --editable ".[dev]"
	touch $@

.venv-python-%/.ready: $(SETUP)
	$(call python,$*) -m venv $(@D)
	$(INSTALL) --editable ".[dev]"
	touch $@

.venv-platform-%/.ready: tests/platforms/%.sh tests/platforms/requirements.py .venv/.ready
	mkdir -p $(@D)
	$< $(@D)
	touch $@

# The variable lets pyenv find a version that is not active, and does nothing without pyenv.
python = PYENV_VERSION=$(1) python$(1)
