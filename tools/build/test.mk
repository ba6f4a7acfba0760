# SPDX-License-Identifier: GPL-2.0
# Test targets; see Documentation/testing.rst.

export BSC_BUILD := $(abspath $(BUILD))

## KERNELS= (variables): the guest kernels; default: "6.1 6.12" for test, 6.12 for bench
KERNELS ?= 6.1 6.12
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer

## T= (variables): the names of the tests, fuzzers or benchmarks to run; default: all
# $(call pick,PATTERN,ALL) gives the programs that T= names, or else all of them.
pick = $(if $(T),$(patsubst %,$1,$(T)),$2)

UNIT_PROGRAMS := $(call pick,$(BUILD)/unit/%,$(UNIT_TESTS:%=$(BUILD)/unit/%))
HOST_PROGRAMS := $(call pick,selftests/host/%.py,$(sort $(wildcard selftests/host/*.py)))
GUEST_PROGRAMS := $(call pick,selftests/bsc/%.py,$(sort $(wildcard selftests/bsc/*.py)))
# The tests in selftests/debug need the debug kernel's fault injection.
guest-test-debug: GUEST_PROGRAMS += $(if $(T),,$(wildcard selftests/debug/*.py))
# To keep within its time, the short form shares the programs out between the two kernels. Both run
# those that lean hardest on the kernel's own interfaces. The long form runs everything on both.
ON_BOTH_KERNELS := $(patsubst %,selftests/bsc/%.py,farewell lifetime link memory sockets tracing)
ON_6.1_ALONE := $(wildcard $(patsubst %,selftests/bsc/%.py,ask_daemon converter_* gateway_* \
				    journal_traffic migration soak_gateways synclink))
ifeq ($(T)$(BSC_LONG)$(KERNELS),6.1 6.12)
guest-test-6.1: GUEST_PROGRAMS := $(ON_BOTH_KERNELS) $(ON_6.1_ALONE)
guest-test-6.12: GUEST_PROGRAMS := $(filter-out $(ON_6.1_ALONE),$(GUEST_PROGRAMS))
endif
GUEST_TESTS := $(addprefix guest-test-,6.1 6.12 debug)
# The tests in selftests/vm start guests of their own.
VM_PROGRAMS := $(call pick,selftests/vm/%.py,$(sort $(wildcard selftests/vm/*.py)))

.PHONY: packages guest-packages lint unit unit-tools host-test vm-test $(GUEST_TESTS) \
	test test-long test-debug kselftest

## packages (testing): install the Debian packages that the tests need, and fill the cache
packages:
	@tools/build/install-packages

## guest-packages (internal): install what is needed to build and to boot a guest
guest-packages:
	@tools/build/install-packages guest

## lint (contributing): run every linter; FILES= picks files or folders
lint:
	@tools/build/install-packages lint
	@tools/build/lint $(FILES)

## unit-tools (internal): build the unit tests
unit-tools: $(UNIT_PROGRAMS)

# A target that compiles does so in a second make, after its packages are installed.
# As prerequisites, the two steps would run side by side under -j.
## unit (testing): the unit tests
unit:
	@tools/build/install-packages unit
	@$(MAKE) unit-tools
	@selftests/run $(UNIT_PROGRAMS)

## host-test (testing): the tests that need no module
host-test: packages
	@$(MAKE) test-tools
	@selftests/run $(HOST_PROGRAMS)

## vm-test (testing): the tests of demo, run and the guests themselves
vm-test: packages
	@selftests/run $(VM_PROGRAMS)

## guest-test-6.1 (testing): the selftests, in a guest with Linux 6.1
## guest-test-6.12 (testing): the same with Linux 6.12
## guest-test-debug (testing): the same with the debug kernel
$(GUEST_TESTS): guest-test-%:
	@tools/build/install-packages test $(filter debug,$*)
	@tools/vm/run -k $* -t $(if $(BSC_LONG)$(filter debug,$*),36000,3600) \
		selftests/run $(GUEST_PROGRAMS)

# Each word after run-stages is a stage, and commas join targets that run side by side. Lint,
# the fuzzers, and the builds of the last release and for the newest kernel do not depend on
# timing, so they use the processor while the other tests wait.
## test (testing): lint and every test, with the selftests shared between two kernels
## test-long (testing): the same, with the long form of each test, and all on both kernels
test test-long: packages
	@$(if $(filter test-long,$@),BSC_LONG=1) tools/build/run-stages \
		--meanwhile lint,fuzz-test,compat-build,newest-build \
		test-tools unit,host-test,vm-test \
		$(subst $() ,$(COMMA),$(KERNELS:%=guest-test-%)) \
		compat-host,compat-$(lastword $(KERNELS))

## test-debug (testing): the tests under ASan and UBSan, on a kernel with KASAN and lockdep
test-debug: export BSC_BUILD := $(BSC_BUILD)/debug
test-debug:
	@tools/build/install-packages test debug
	@EXTRA_CFLAGS='$(SANITIZERS)' tools/build/run-stages unit host-test guest-test-debug

COMMA := ,

# The collection has the form that kselftest installs, with the kernel's runner. It is laid
# out like this tree, and includes the programs and whatever modules have been built.
COLLECTION := $(BUILD)/kselftest_install

## kselftest (testing): collect the selftests in build/kselftest_install, for a real machine
kselftest:
	@tools/build/install-packages unit
	@$(MAKE) test-tools $(BUILD)/kselftest
	@rm -rf $(COLLECTION)
	@mkdir -p $(COLLECTION)/build
	@cp -r --parents selftests/bsc selftests/lib tools/examples tools/python \
		tools/packaging/bscd-alerts.yml $(COLLECTION)
	@tar -cC $(BUILD) bin lib $$(find $(BUILD) -path '$(BUILD)/modules/*.ko' -printf '%P\n') | \
		tar -xC $(COLLECTION)/build
	@cp -r $(BUILD)/kselftest/kselftest $(BUILD)/kselftest/run_kselftest.sh $(COLLECTION)
	@printf 'selftests/bsc:%s\n' $(notdir $(GUEST_PROGRAMS)) >$(COLLECTION)/kselftest-list.txt
	@echo 'Run $(COLLECTION)/run_kselftest.sh as root.'
