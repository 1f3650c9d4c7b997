PYTHON ?= python3
MACHINE ?= aarch64
BIN := .venv/bin
READY := .venv/.ready
OTHER = $(BIN)/python tests/hil/rig/other_controllers.py
TARGETS := $(shell sed -n 's/^\([a-z-]*\):.*/\1/p' Makefile)

.PHONY: $(TARGETS)

run: ## The demo: the service against an emulated station
	$(BIN)/nrs08-rig demo $(ARGS)

help: ## This list. ARGS="..." passes options on
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "%-13s %s\n", $$1, $$2 }' Makefile

# The tests start Python hundreds of times, so they keep bytecode even where the environment says not to.
# Many of them wait on real time, so four workers are needed to keep two cores busy.
test: ## The tests
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n 4 --dist worksteal -m "not long" $(ARGS)

test-long: ## The slow tests, the core's coverage, the two boards, and the manual's examples
	$(BIN)/pytest -q $(addprefix tests/core/test_,limits.py timers.py negation.py pulses_at_red.py one_sensor.py) \
		--cov=firmware_py/nrs08/core --cov-branch --cov-report=term-missing --cov-fail-under=100
	$(BIN)/python -m tests.wiring.card_faults
	$(BIN)/pytest tests/wiring/erc.py tests/manual/examples.py
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n 2 -m long $(ARGS)

lint: ## Style, types and the rules on imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

generate: ## Rewrite the Spanish catalogue, and the manual's generated tables and diagrams
	$(BIN)/python -m tests.words.catalogue
	$(BIN)/python -m tests.manual.tables
	$(BIN)/python -m nrs08_hil.drawings.state_diagram docs/behaviour.md docs/architecture.md
	$(BIN)/python -m nrs08_hil.drawings.harness wiring/harness
	$(BIN)/python -m tests.traceability.page

# wiring/boxes keeps a copy of the few files that a page or a test reads.
drawings: ## The reference boxes' dossiers, in build/boxes
	for box in $(notdir $(wildcard wiring/boxes/*)); do \
		$(BIN)/nrs08-wiring wiring/boxes/$$box/station.toml --out build/boxes/$$box || exit; \
		for file in wiring/boxes/$$box/*.csv wiring/boxes/$$box/*.svg; do \
			[ ! -e $$file ] || cp build/$${file#wiring/} $$file || exit; \
		done; \
	done

prove: ## Explore every state of the core and of the link machine
	$(BIN)/nrs08-rig prove $(ARGS)

simulate: ## The whole service under random faults, for 500 seeds
	$(BIN)/nrs08-rig simulate --seed 1 --runs 500 --jobs 2 $(ARGS)

mutate: ## See that the tests notice each small change of core and vital
	nice -n 15 $(BIN)/python -m tests.mutation.run $(ARGS)

month: ## 3000 trains through the default box, with no false latch
	NRS08_TRAINS=3000 $(BIN)/pytest -n 2 tests/wiring/test_no_false_latch.py

conformance: ## The rig's suite in real time, on each kind of I/O and on two other controllers
	for link in tcp rtu gpio; do $(BIN)/nrs08-rig test --link $$link --report build/rig/$$link || exit; done
	$(BIN)/nrs08-rig test --command "$(OTHER) Correct {station}" --report build/rig/correct
	$(BIN)/nrs08-rig test --command "$(OTHER) Plain {station}" --report build/rig/plain; test $$? = 1

soak: ## 30 minutes of traffic and faults against the real service
	$(BIN)/nrs08-rig soak $(ARGS)

benchmark: ## The time from red to RMI off; needs a quiet machine
	$(BIN)/nrs08-rig benchmark $(ARGS)

test-system: ## Install, upgrade and replace a box in QEMU; needs root on Debian
	$(BIN)/python -m tests.system.boot $(ARGS)

test-arm: ## The Pi's bundle on ARM; needs the network, mmdebstrap and qemu-aarch64-static
	$(BIN)/pytest -n 2 --dist loadgroup tests/deploy/arm.py $(ARGS)

test-windows: ## The office commands on a Windows Python; needs wine, micromamba and GNU ld
	$(BIN)/pytest tests/windows/office.py $(ARGS)

bundle: ## The Pi's bundle, in dist. ARGS=--pins renews its list of packages instead
	$(BIN)/python deploy/bundle.py --machine $(MACHINE) $(ARGS)

clean: ## Remove all that was built
	rm -rf .venv build dist

$(filter-out help clean,$(TARGETS)): $(READY)

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
