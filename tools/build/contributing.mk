# SPDX-License-Identifier: GPL-2.0
# The targets for everyday work; see CONTRIBUTING.md.

# These targets use the headers of a guest kernel, so this machine needs none of its own.
# Type information for BPF is left out, as in tools/vm/guest.py, which builds in the same folder.
WITH_GUEST_HEADERS = kernel=$$(tools/vm/kernel 6.12) && \
	$(MAKE) KDIR="$$kernel/build" KBUILD_FLAGS=CONFIG_DEBUG_INFO_BTF_MODULES=

.PHONY: check check-modules lint-changes compile_commands.json write-compile-commands

## check (contributing): build, lint your changes, and run the tests that need no guest
check: packages
	@tools/build/run-stages --meanwhile lint-changes,check-modules test-tools unit,host-test

## check-modules (internal): compile the modules for a guest kernel
check-modules:
	@tools/build/install-packages kbuild
	+@$(WITH_GUEST_HEADERS) test-modules

## lint-changes (contributing): lint the files that differ from the upstream branch
lint-changes:
	@tools/build/install-packages lint
	@tools/build/lint --changed

## compile_commands.json (contributing): write build/compile_commands.json, for clangd
compile_commands.json:
	@tools/build/install-packages kbuild unit
	+@$(WITH_GUEST_HEADERS) write-compile-commands

## write-compile-commands (internal): the same, for the kernel in KDIR
write-compile-commands: test-modules $(BUILD)/kselftest
	@MAKEFLAGS= make -nB FUZZING=1 test-tools unit-tools >$(BUILD)/commands
	@tools/build/compile-commands $(MODULE_TREE) $(KDIR) <$(BUILD)/commands \
		>$(BUILD)/compile_commands.json
