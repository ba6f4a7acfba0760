# SPDX-License-Identifier: GPL-2.0

TEST_PROGRAMS += bsc-reference bsc-python-tables
bsc-reference-src = selftests/host/reference.c net/bsc/params.c net/bsc/counters.c
bsc-python-tables-src = selftests/host/python_tables.c net/bsc/params.c net/bsc/counters.c

## reference (contributing): rewrite the tables in Documentation/parameters.rst, and Python's
.PHONY: reference
reference: $(BUILD)/bin/bsc-reference $(BUILD)/bin/bsc-python-tables
	sed -i '/^\.\. "make reference" writes the rest/q' Documentation/parameters.rst
	$< >>Documentation/parameters.rst
	$(BUILD)/bin/bsc-python-tables >tools/python/bsc/_tables.py
