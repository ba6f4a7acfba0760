# SPDX-License-Identifier: GPL-2.0

BISYNC_SRC = $(wildcard net/bsc/bisync/*.c) $(FAKE_HOST_SRC)
BISYNC_TESTS := bisync_framing bisync_contention bisync_send bisync_receive bisync_multipoint \
		bisync_passthrough bisync_files bisync_conversation bisync_property

UNIT_TESTS += $(BISYNC_TESTS)
$(foreach t,$(BISYNC_TESTS),$(eval $t-src = selftests/unit/$t.c $$(BISYNC_SRC)))
