# SPDX-License-Identifier: GPL-2.0
UNIT_TESTS += textcode
textcode-src = selftests/unit/textcode.c tools/lib/textcode.c tools/lib/textcode_tables.c
textcode-cflags = -Itools
