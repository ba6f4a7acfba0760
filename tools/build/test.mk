# SPDX-License-Identifier: GPL-2.0
# Test targets; see Documentation/testing.rst.

export BSC_BUILD := $(abspath $(BUILD))

KERNELS ?= 6.1 6.12
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer

# $(call pick,PATTERN,ALL): the programs that T= names, or else all of them
pick = $(if $(T),$(patsubst %,$1,$(T)),$2)

UNIT_PROGRAMS := $(call pick,$(BUILD)/unit/%,$(UNIT_TESTS:%=$(BUILD)/unit/%))
HOST_PROGRAMS := $(call pick,selftests/host/%.py,$(sort $(wildcard selftests/host/*.py)))
GUEST_PROGRAMS := $(call pick,selftests/bsc/%.py,$(sort $(wildcard selftests/bsc/*.py)))
# These need fault injection.
guest-test-debug: GUEST_PROGRAMS += $(if $(T),,$(wildcard selftests/debug/*.py))
GUEST_TESTS := $(addprefix guest-test-,6.1 6.12 debug)
# These start guests of their own.
VM_PROGRAMS := $(call pick,selftests/vm/%.py,$(sort $(wildcard selftests/vm/*.py)))

.PHONY: packages guest-packages lint unit unit-tools host-test vm-test $(GUEST_TESTS) \
	test test-long test-debug kselftest

packages:
	@tools/build/install-packages

guest-packages:
	@tools/build/install-packages build guest

lint:
	@tools/build/lint $(FILES)

unit-tools: $(UNIT_PROGRAMS)

unit: unit-tools
	@selftests/run $(UNIT_PROGRAMS)

host-test: test-tools
	@selftests/run $(HOST_PROGRAMS)

vm-test:
	@selftests/run $(VM_PROGRAMS)

$(GUEST_TESTS): guest-test-%:
	@tools/vm/run -k $* -t $(if $(BSC_LONG)$(filter debug,$*),36000,3600) \
		selftests/run $(GUEST_PROGRAMS)

# A word is a stage; commas join targets that run side by side. What does not
# depend on timing runs meanwhile, in the time that the tests spend waiting.
test test-long: packages
	@$(if $(filter test-long,$@),BSC_LONG=1) tools/build/run-stages \
		--meanwhile lint,fuzz-test test-tools unit,host-test,vm-test \
		$(subst $() ,$(COMMA),$(KERNELS:%=guest-test-%))

test-debug: export BSC_BUILD := $(BSC_BUILD)/debug
test-debug:
	@tools/build/install-packages build guest test debug
	@EXTRA_CFLAGS='$(SANITIZERS)' tools/build/run-stages unit host-test guest-test-debug

COMMA := ,

# The collection in the form that kselftest installs, with the kernel's runner. It is laid
# out like this tree, and takes along the programs and whatever modules have been built.
COLLECTION := $(BUILD)/kselftest_install

kselftest: test-tools | $(BUILD)/kselftest
	@rm -rf $(COLLECTION)
	@mkdir -p $(COLLECTION)/build
	@cp -r --parents selftests/bsc selftests/lib tools/examples $(COLLECTION)
	@tar -cC $(BUILD) bin lib $$(find $(BUILD) -path '$(BUILD)/modules/*.ko' -printf '%P\n') | \
		tar -xC $(COLLECTION)/build
	@cp -r $(BUILD)/kselftest/kselftest $(BUILD)/kselftest/run_kselftest.sh $(COLLECTION)
	@printf 'selftests/bsc:%s\n' $(notdir $(GUEST_PROGRAMS)) >$(COLLECTION)/kselftest-list.txt
	@echo 'Run $(COLLECTION)/run_kselftest.sh as root.'
