# SPDX-License-Identifier: GPL-2.0
# Other kernels, processors and systems; see Documentation/testing.rst.

ALL_PLATFORMS := 5.10 newest rt arm64 armhf i386 s390x
## PLATFORMS= (variables): for test-platforms; default: "5.10 newest rt arm64 armhf i386 s390x"
PLATFORMS ?= $(ALL_PLATFORMS)
PLATFORM_TARGETS := $(ALL_PLATFORMS:%=platform-%)

.PHONY: test-platforms $(PLATFORM_TARGETS) newest-build test-debian13

# run-stages does not pass T on, so the tests' names go by another variable.
## test-platforms (testing): the tests on other kernels and processors; T=all runs every test
test-platforms: export BSC_PLATFORM_TESTS := $(T)
test-platforms:
	@tools/build/install-packages platforms
	$(if $(filter-out $(ALL_PLATFORMS),$(PLATFORMS)),$(error PLATFORMS may name only $(ALL_PLATFORMS)))
	@tools/build/run-stages --at-once 2 $(subst $() ,$(COMMA),$(PLATFORMS:%=platform-%))

## platform-5.10 (internal): a stage of test-platforms
## platform-newest (internal): the same
## platform-rt (internal): the same
## platform-arm64 (internal): the same
## platform-armhf (internal): the same
## platform-i386 (internal): the same
## platform-s390x (internal): the same
$(PLATFORM_TARGETS): platform-%:
	@BSC_UNIT_TESTS='$(UNIT_TESTS)' selftests/platforms/run $* $(BSC_PLATFORM_TESTS)

## test-debian13 (testing): make demo, from a fresh clone in a bare Debian 13; needs root
test-debian13:
	@tools/build/install-packages deb-test
	@selftests/platforms/fresh-system

# Debugging information would take a fifth of the time.
## newest-build (testing): compile the modules for the newest kernel of Debian's backports
newest-build:
	@tools/build/install-packages guest
	@kernel=$$(tools/vm/kernel --headers newest) && \
	toolchain=$$(tools/vm/kernel --toolchain newest) && \
	MAKEFLAGS= $${toolchain:+tools/vm/enter "$$toolchain"} make -s -j"$$(nproc)" \
		BUILD=$(BUILD)/newest KDIR="$$kernel/build" \
		KBUILD_FLAGS='CONFIG_DEBUG_INFO= CONFIG_DEBUG_INFO_BTF_MODULES=' modules
