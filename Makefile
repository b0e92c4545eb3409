PYTHON ?= python3
RUN := .venv/bin/python -m
# Each notebook is run by papermill, and `reproduce` prints the papermill command. It goes by
# contents, not dates, to tell which are up to date. `make -B` runs them all the same.
ALWAYS := $(findstring B,$(firstword -$(MAKEFLAGS)))
REPRODUCE = $(RUN) stochdom reproduce $(if $(ALWAYS),,--changed) $(1) $(value ARGS)
COMMANDS := all papers quick status site clean check test compare data bench lab help
NOTEBOOKS := $(shell ls notebooks 2>/dev/null | sed -n 's/^\([a-z][a-z0-9_-]*\)\.ipynb$$/\1/p')
# A paper and its application are named after its author and year.
PAPERS := $(shell printf '%s\n' $(NOTEBOOKS) | grep -E '_[0-9]{4}(_|$$)') scoreboard
OURS := $(filter-out $(COMMANDS),$(NOTEBOOKS))
NOTEBOOKS := $(OURS) bennett_2007_eight_indices mehdi_2020_canada
# A clone's outputs were made elsewhere. To reproduce them, run each notebook that has no log here.
NOT_RUN_HERE = $(filter-out $(basename $(notdir $(wildcard logs/*.json))),$(1))
FIRST_RUN = $(if $(ALWAYS)$(value ARGS),,$(if $(NOT_RUN_HERE),$(RUN) stochdom reproduce $(NOT_RUN_HERE)))

# One stamp for each extra that is installed. It names this folder, to notice a moved clone.
INSTALLED := .venv/installed-$(firstword $(shell pwd -P | cksum))
RUNNER := $(INSTALLED)-$(if $(SCHEDULER),cluster,base)
# The locked numba has no wheel for Intel Macs, so there pip takes the newest version that has one.
PINS := $(if $(filter Darwin-x86_64,$(shell uname -s)-$(shell uname -m)),--prefer-binary,-c requirements.txt)

ifdef SCHEDULER
export STOCHDOM_SCHEDULER := $(SCHEDULER)
endif
ifdef WORKERS
export STOCHDOM_WORKERS := $(WORKERS)
endif
export JUPYTER_PREFER_ENV_PATH := 1

.PHONY: $(COMMANDS) $(NOTEBOOKS) ask
.NOTPARALLEL:

all: $(RUNNER) ## (the default) every notebook that is stale or has not run here, then the site
	@$(call FIRST_RUN,$(OURS))
	@$(call REPRODUCE)

papers: $(RUNNER) ## the same for only the five papers, their applications and the scoreboard
	@$(call FIRST_RUN,$(PAPERS))
	@$(call REPRODUCE,$(PAPERS))

quick: $(RUNNER) ## every notebook at a small size, into runs/quick/
	@$(call REPRODUCE,--quick)

$(NOTEBOOKS): $(RUNNER)
	@$(call REPRODUCE,$@)

# An output is made by the notebook whose name it, or its folder, has.
define MAKE_OUTPUT
	@$(if $(value ARGS),$(error With ARGS the outputs go under runs/, so name a notebook, not $@))
	@$(call REPRODUCE,$(1))
	@test -e $@ || { echo "$(1) writes no $@" >&2; exit 1; }
endef
.PRECIOUS: notebooks/executed/% figures/% data/results/%
notebooks/executed/%: $(RUNNER) ask
	$(call MAKE_OUTPUT,$(basename $(notdir $*)))
figures/%: $(RUNNER) ask
	$(call MAKE_OUTPUT,$(firstword $(subst /, ,$*)))
data/results/%: $(RUNNER) ask
	$(call MAKE_OUTPUT,$(firstword $(subst /, ,$*)))

status: $(RUNNER) ## say what is stale, and why
	@$(call REPRODUCE,--status)

site: $(RUNNER) ## build site/ from the outputs as they are, and run no notebook
	@$(call REPRODUCE,--site)

clean: $(RUNNER) ## delete what `make` and `make quick` wrote, and none of your own files
	@$(call REPRODUCE,--clean)
	@$(if $(value ARGS),,$(call REPRODUCE,--clean --quick))

check: CHOICE_OF_TESTS := -n auto --maxprocesses 4 -m "not (kernel or browser or cluster or slow)"
check: ## `make test` without Jupyter kernels, browsers, clusters and the slow tests
check test: $(INSTALLED)-dev
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	$(RUN) pytest $(CHOICE_OF_TESTS)
test: ## lint, check types and run all the tests

compare: $(INSTALLED)-formats ## compare your own data: make compare ARGS="FILE --value V --group G"
	@$(RUN) stochdom compare $(or $(value ARGS),--example)

data: $(INSTALLED)-download ## download the applications' true data into data/raw/
	@$(RUN) stochdom download

bench: $(INSTALLED)-bench ## measure speed and memory
	.venv/bin/python benchmarks/run.py $(value ARGS)

lab: $(INSTALLED)-lab ## open the notebooks in JupyterLab
	$(RUN) jupyterlab --ServerApp.root_dir=. $(value ARGS)

help: ## this list
	@awk -F ':.*## ' '/^[a-z]+:.*## /{printf "make %-8s %s\n", $$1, $$2}' Makefile
	@echo "make NAME     one notebook at full size, of:"
	@printf '                %s\n' $(sort $(NOTEBOOKS))
	@echo "make FILE     the notebook that writes this executed notebook, figure or table"
	@echo "make -B       run the notebooks even if nothing has changed"
	@echo "Options: ARGS='-p seed 1', WORKERS=CORES, SCHEDULER=ADDRESS (a Dask cluster), PYTHON=python3.12"

# The lock is used as constraints, so a target installs only what it needs.
# An install that was cut short leaves .venv/unfinished, and the next one starts afresh.
# The recipe checks the dates for itself, so that `make -B` installs nothing again.
$(INSTALLED)-%: requirements.txt pyproject.toml
	@if [ -e $@ ] && [ -z "$$(find $^ -newer $@)" ]; then exit 0; fi; \
	set -e; \
	if [ -e .venv/unfinished ] || ! $(RUN) pip --version >/dev/null 2>&1; then \
	  "$(PYTHON)" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
	    echo "stochdom needs Python 3.11 or newer, but $(PYTHON) gives: $$("$(PYTHON)" -V 2>&1)"; \
	    echo "Install one, and name it like this: make PYTHON=python3.12"; exit 1; } >&2; \
	  "$(PYTHON)" -m venv --clear .venv; \
	fi; \
	echo "Installing the pinned packages into .venv" >&2; \
	touch .venv/unfinished; \
	$(RUN) pip install --quiet --disable-pip-version-check $(PINS) \
	  -e '.$(if $(filter-out base,$*),[$*])' >&2; \
	mv .venv/unfinished $@; \
	touch $@
