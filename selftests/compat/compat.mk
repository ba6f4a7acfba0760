# SPDX-License-Identifier: GPL-2.0
# Checks today's tree against the releases of releases.txt; see Documentation/testing.rst.

COMPAT_HOST_PROGRAMS := selftests/compat/interfaces.py selftests/compat/stored_files.py
COMPAT_GUEST_PROGRAMS := selftests/compat/running.py
COMPAT_GUESTS := compat-6.1 compat-6.12 compat-debug
# The full form also runs these programs of each release's own selftests/bsc on today's build.
RELEASE_TESTS ?= sockets bisync_sockets
RELEASE_PROGRAMS = $(if $(filter full,$(BSC_COMPAT)),\
	$(RELEASE_TESTS:%=$(BUILD)/releases/*/selftests/bsc/%.py))

.PHONY: test-compat compat-build compat-host $(COMPAT_GUESTS)

## test-compat (testing): what worked with a release still works; needs git history
test-compat: export BSC_COMPAT := full
test-compat: packages
	@selftests/compat/build-releases
	@tools/build/run-stages test-tools compat-host \
		$(subst $() ,$(COMMA),$(KERNELS:%=compat-%))

# 'make test' makes this from its start, so that the release is built when its tests begin.
## compat-build (internal): build the last release for the short form of test-compat
compat-build: packages
	@selftests/compat/build-releases $(lastword $(KERNELS))

## compat-host (testing): the part of test-compat that needs no module, for the last release
compat-host: packages
	@$(MAKE) test-tools
	@selftests/compat/build-releases
	@selftests/run $(COMPAT_HOST_PROGRAMS)

## compat-6.1 (testing): the rest of it, in a guest with Linux 6.1
## compat-6.12 (testing): the same with Linux 6.12
## compat-debug (testing): the same with the debug kernel
$(COMPAT_GUESTS): compat-%:
	@tools/build/install-packages test $(filter debug,$*)
	@selftests/compat/build-releases $*
	@tools/vm/run -k $* -t 3600 selftests/run $(COMPAT_GUEST_PROGRAMS) $(RELEASE_PROGRAMS)
