# SPDX-License-Identifier: GPL-2.0
UNIT_TESTS += textcode
textcode-src = selftests/unit/textcode.c $(wildcard tools/lib/textcode*.c)
textcode-cflags = -Itools
