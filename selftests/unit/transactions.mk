# SPDX-License-Identifier: GPL-2.0
UNIT_TESTS += transactions
transactions-src = selftests/unit/transactions.c tools/lib/alloc.c \
		   $(addprefix tools/bscd/,base/loop.c services/hsms/message.c \
		     services/hsms/transactions.c)
transactions-cflags = -Itools -Itools/bscd
transactions-libs = -levent_core
