# SPDX-License-Identifier: GPL-2.0-or-later
# The front door. The userspace build itself is in CMakeLists.txt.
BUILD := build
JOBS ?= $(shell nproc)
PREFIX ?= /usr/local
# sid is only compiled against.
SERIES := uml 6.1 6.12 latest sid
LAB := $(BUILD)/bin/linmimd-lab

.PHONY: all packages programs guests demo test test-matrix bench stress test-packages lint format \
	deb static install uninstall clean distclean
.NOTPARALLEL:

all: programs guests

packages:
	@scripts/install-packages build uml lab test

$(BUILD)/build.ninja: | packages
	cmake -S . -B $(BUILD) -G Ninja

programs: $(BUILD)/build.ninja
	ninja -C $(BUILD) -j$(JOBS)

guests: packages
	@for series in $(SERIES); do \
		vm/prepare-guest $$series kernel $(BUILD)/guest >/dev/null || exit; \
	done

# It builds only what it needs, in a folder of its own.
demo:
	@scripts/install-packages build uml
	@JOBS=$(JOBS) scripts/build-demo $(BUILD)/demo
	$(BUILD)/demo/bin/linmimd-lab run vm/scenarios/long-way.toml --cc linmimd+raem,cubic+prio,cubic+fifo \
		--seeds 3 --kernel $(BUILD)/demo/uml-small --html $(BUILD)/demo.html
	@echo "The page with charts: $(abspath $(BUILD))/demo.html"

# TESTS=REGEX picks some of them by name. KERNELS='6.1 latest' runs every guest test on those.
test: all
	scripts/fetch-tool promtool $(BUILD)/tools
	scripts/fetch-tool prometheus $(BUILD)/tools
	ninja -C $(BUILD) -j$(JOBS) tests
	ctest --test-dir $(BUILD) -j$(JOBS) --output-on-failure --no-tests=error -R '$(or $(TESTS),.)' \
		$(if $(KERNELS),-C EveryKernel -L '^($(subst $() ,|,$(strip $(KERNELS))))$$')

# That is a sample. This adds every guest test on every kernel.
test-matrix: test
	$(MAKE) test KERNELS='6.1 6.12 latest'

# BENCH passes options on; see build/bench/linmimd-bench --help.
bench: all
	@scripts/install-packages bench
	ninja -C $(BUILD) -j$(JOBS) bench
	$(BUILD)/bench/linmimd-bench $(if $(DATA),--data '$(DATA)') $(BENCH)

STRESS_SERIES ?= 6.12
SEED ?= 1
SENDERS ?= module bpf
STRESS := $(LAB) shell --kernel $(BUILD)/debug-$(STRESS_SERIES) --cpus 2 --memory 3072 --timeout 65min \
	--with $(BUILD)/tests/vm-tests --with tests/with-bpf
# The trial has the BPF sender with no hook on setsockopt, and the fuzzer has it with one.
stress: programs
	@scripts/install-packages stress
	ninja -C $(BUILD) -j$(JOBS) vm-tests
	JOBS=$(JOBS) vm/build-debug-kernel $(STRESS_SERIES) $(BUILD)/debug-$(STRESS_SERIES)
	for sender in $(SENDERS); do \
		$(STRESS) -- $$([ $$sender = module ] || echo with-bpf) vm-tests --warn NoTests '[stress]' && \
		$(STRESS) --sender $$sender -- vm-tests --warn NoTests --rng-seed $(SEED) '[long-fuzz]' || exit; \
	done

# STAGES picks some of those in tests/packages/check.
test-packages:
	@scripts/install-packages uml lab package-test
	rm -rf $(BUILD)/clone
	git clone --quiet . $(BUILD)/clone
	$(MAKE) -C $(BUILD)/clone deb
	JOBS=$(JOBS) tests/released/build-packages a66d1cb $(BUILD)/released/0.3.0
	tests/packages/check $(BUILD)/clone/build/deb $(BUILD)/released/0.3.0 $(BUILD)/package-test $(STAGES)

deb:
	@scripts/install-packages build deb
	JOBS=$(JOBS) scripts/build-packages $(BUILD)/deb

static: $(BUILD)/build.ninja
	ninja -C $(BUILD) -j$(JOBS) linmimd-static
	@echo "The whole installation: $(BUILD)/static/linmimd"

install: programs
	DESTDIR='$(DESTDIR)' cmake --install $(BUILD) --prefix '$(PREFIX)'

uninstall: programs
	scripts/uninstall $(BUILD) '$(DESTDIR)$(PREFIX)'

# CHECKS='headers checkpatch' picks some of those in scripts/lint.
lint: all
	@scripts/install-packages lint deb
	ninja -C $(BUILD) -j$(JOBS) tests bench
	JOBS=$(JOBS) scripts/lint $(BUILD) $(CHECKS)

format:
	@scripts/install-packages lint
	find userspace tests bench packaging -name '*.cpp' -o -name '*.h' | xargs clang-format -i

# This keeps the guest kernels, which are slow to fetch.
clean:
	rm -rf $(filter-out $(BUILD)/guest,$(wildcard $(BUILD)/* $(BUILD)/.ninja*))

distclean:
	rm -rf $(BUILD)
