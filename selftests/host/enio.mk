# SPDX-License-Identifier: GPL-2.0
TEST_PROGRAMS += enio_user
enio_user-src = selftests/host/enio_user.c
enio_user-deps = $(BUILD)/lib/libenio.so.1
enio_user-libs = -L$(BUILD)/lib -lenio
test-tools: $(BUILD)/libenio.pc
