# SPDX-License-Identifier: GPL-2.0
UNIT_TESTS += loop
loop-src = selftests/unit/loop.c tools/bscd/base/loop.c tools/lib/alloc.c
loop-cflags = -Itools -Itools/bscd
loop-libs = -levent_core
