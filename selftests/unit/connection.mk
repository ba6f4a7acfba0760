# SPDX-License-Identifier: GPL-2.0
UNIT_TESTS += connection
connection-src = selftests/unit/connection.c tools/lib/alloc.c \
		 $(addprefix tools/bscd/,base/loop.c net/connection.c net/socket_layer.c)
# Dropping unused functions spares the test the lists of allowed peers, and all that they need.
connection-cflags = -Itools -Itools/bscd -ffunction-sections
connection-libs = -levent_core -Wl,--gc-sections
