# SPDX-License-Identifier: GPL-2.0
# These rules build the kernel modules. Kbuild writes beside the sources, so each kernel release
# gets its own tree of links to them. A selftests/ folder with a Kbuild file holds
# test-only modules, which 'make test-modules' adds and nothing installs.

KRELEASE := $(shell cut -s -d'"' -f2 $(KDIR)/include/generated/utsrelease.h 2>/dev/null)
MODULE_TREE := $(abspath $(BUILD))/modules/$(KRELEASE)
MODULE_DIR = $(DESTDIR)/lib/modules/$(KRELEASE)/updates
TEST_MODULE_DIRS := $(dir $(wildcard selftests/*/Kbuild selftests/*/*/Kbuild))

# The compiler and its flags are chosen for the tools, so Kbuild must not inherit them, either
# from our command line or from the environment.
## KBUILD_FLAGS= (variables): further arguments for Kbuild, such as LLVM=1
MAKEOVERRIDES :=
TOOL_VARIABLES := CC CFLAGS CPPFLAGS LDFLAGS EXTRA_CFLAGS EXTRA_LDFLAGS
KBUILD = env $(TOOL_VARIABLES:%=-u %) $(MAKE) -C $(KDIR) M=$(MODULE_TREE) \
	 $(if $(WERROR),KCFLAGS=-Werror) $(KBUILD_FLAGS)

.PHONY: module-tree modules test-modules install-modules sparse

## module-tree (internal): the tree of links in which Kbuild works
module-tree:
	@test -n '$(KRELEASE)' || { \
		echo 'No kernel headers in $(KDIR).'; \
		echo 'Install the headers of your kernel, or set KDIR=. "make tools" needs none.'; \
		exit 1; } >&2
	@mkdir -p $(MODULE_TREE)
	@find $(MODULE_TREE) -xtype l -delete
	@for dir in $(wildcard include net drivers) $(TEST_MODULE_DIRS); do \
		mkdir -p $(MODULE_TREE)/$$dir && cp -rsfT $(CURDIR)/$$dir $(MODULE_TREE)/$$dir || exit; \
	done
	@printf 'include $(CURDIR)/Kbuild\nobj-m += $$(TEST_MODULES)\n' >$(MODULE_TREE)/Kbuild

## modules (building): only the kernel modules
modules: module-tree
	+$(Q)$(KBUILD) modules

## test-modules (building): the modules, and those that only the tests need
test-modules: module-tree
	+$(Q)$(KBUILD) TEST_MODULES='$(TEST_MODULE_DIRS)' modules

## install-modules (building): install only the modules
install-modules: modules
	install -D -m 644 -t $(MODULE_DIR) \
		$$(find $(MODULE_TREE) -name '*.ko' ! -path '$(MODULE_TREE)/selftests/*')
	$(if $(DESTDIR),,depmod $(KRELEASE))

# sparse reports with exit status 0, and about the kernel's own headers too.
# It takes any array of tty ports for an array of flexible structures.
## sparse (internal): lint's run of sparse on SPARSE_FILES
sparse: module-tree
	+@$(KBUILD) C=2 CF=-Wno-flexible-array-array $(SPARSE_FILES:.c=.o) \
		>$(MODULE_TREE)/sparse.log 2>&1 || \
		{ cat $(MODULE_TREE)/sparse.log; exit 1; }
	@! sed -n 's|^$(MODULE_TREE)/||p' $(MODULE_TREE)/sparse.log | grep -E ': (warning|error)'
