# SPDX-License-Identifier: GPL-2.0
UNIT_TESTS += transactions
transactions-src = selftests/unit/transactions.c tools/lib/alloc.c \
		   $(addprefix tools/bscd/,loop.c hsms/message.c hsms/transactions.c)
transactions-cflags = -Itools -Itools/bscd
transactions-libs = -levent_core
