# SPDX-License-Identifier: GPL-2.0-or-later
# The front door. The userspace build itself is in CMakeLists.txt.
BUILD := build
JOBS ?= $(shell nproc)
SERIES := 6.1 6.12
LAB := $(BUILD)/bin/linmimd-lab

.PHONY: all packages programs guests demo test lint format clean distclean
.NOTPARALLEL:

all: programs guests

packages:
	@scripts/install-packages build lab test

$(BUILD)/build.ninja: | packages
	cmake -S . -B $(BUILD) -G Ninja

programs: $(BUILD)/build.ninja
	ninja -C $(BUILD) -j$(JOBS)

guests: packages
	@for series in $(SERIES); do \
		vm/prepare-guest $$series kernel $(BUILD)/guest >/dev/null || exit; \
	done

demo: programs
	$(LAB) run vm/scenarios/weighted-parking-lot.toml --cc linmimd,cubic,bbr

# TESTS=REGEX picks some of them by name.
test: all
	ninja -C $(BUILD) -j$(JOBS) tests
	ctest --test-dir $(BUILD) -j$(JOBS) --output-on-failure --no-tests=error -R '$(or $(TESTS),.)'

lint: all
	@scripts/install-packages lint
	JOBS=$(JOBS) scripts/lint $(BUILD)

format:
	@scripts/install-packages lint
	find userspace tests -name '*.cpp' -o -name '*.h' | xargs clang-format -i

# This keeps the guest kernels, which are slow to fetch.
clean:
	rm -rf $(filter-out $(BUILD)/guest,$(wildcard $(BUILD)/* $(BUILD)/.ninja*))

distclean:
	rm -rf $(BUILD)
