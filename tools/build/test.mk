# SPDX-License-Identifier: GPL-2.0
# Test targets; see Documentation/testing.rst.

export BSC_BUILD := $(abspath $(BUILD))

# $(call pick,PATTERN,ALL): the programs that T= names, or else all of them
pick = $(if $(T),$(patsubst %,$1,$(T)),$2)

UNIT_PROGRAMS := $(call pick,$(BUILD)/unit/%,$(UNIT_TESTS:%=$(BUILD)/unit/%))
HOST_PROGRAMS := $(call pick,selftests/host/%.py,$(sort $(wildcard selftests/host/*.py)))

.PHONY: packages lint unit host-test

packages:
	@tools/build/install-packages

lint:
	@tools/build/lint $(FILES)

unit: $(UNIT_PROGRAMS)
	@selftests/run $^

host-test: test-tools
	@selftests/run $(HOST_PROGRAMS)
