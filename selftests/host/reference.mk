# SPDX-License-Identifier: GPL-2.0

TEST_PROGRAMS += bsc-reference
bsc-reference-src = selftests/host/reference.c net/bsc/params.c net/bsc/counters.c

## reference (contributing): rewrite the tables in Documentation/parameters.rst
.PHONY: reference
reference: $(BUILD)/bin/bsc-reference
	sed -i '/^\.\. "make reference" writes the rest/q' Documentation/parameters.rst
	$< >>Documentation/parameters.rst
