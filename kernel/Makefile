# SPDX-License-Identifier: GPL-2.0-or-later
# Builds the modules for the running kernel, or for the headers in KDIR.
KDIR ?= /lib/modules/$(shell uname -r)/build

# A kernel built with clang needs its modules built the same way.
TOOLCHAIN := $(if $(shell grep -s '^CONFIG_CC_IS_CLANG=y' $(KDIR)/.config),LLVM=1)

.PHONY: modules clean
modules clean:
	$(MAKE) -C $(KDIR) M=$(CURDIR) $(TOOLCHAIN) $@
