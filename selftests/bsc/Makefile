# SPDX-License-Identifier: GPL-2.0
# The collection as kselftest builds it. 'make kselftest' at the top does the
# same without a kernel tree.

TEST_PROGS := $(wildcard *.py)
TEST_FILES := captures
TEST_INCLUDES := lib $(wildcard ../lib/*)

include ../lib.mk
