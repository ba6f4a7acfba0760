# SPDX-License-Identifier: GPL-2.0

SECS1_SRC = $(wildcard net/bsc/secs1/*.c) $(FAKE_HOST_SRC)
SECS1_TESTS := secs1_send secs1_receive secs1_reassembly secs1_duplicate secs1_property

UNIT_TESTS += $(SECS1_TESTS)
$(foreach t,$(SECS1_TESTS),$(eval $t-src = selftests/unit/$t.c $$(SECS1_SRC)))
