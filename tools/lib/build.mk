# SPDX-License-Identifier: GPL-2.0
# The tools share this code. A program adds these variables to its own, and includes "lib/NAME.h".

LIB_SRC = $(wildcard tools/lib/*.c) $(LIBBSC_SRC)
BISYNC_GRAMMAR = $(patsubst %,net/bsc/bisync/%.c,alphabet bcc buffer encoder parser)
SML_SRC = $(wildcard tools/lib/sml*.c tools/lib/textcode*.c) \
	  $(patsubst %,tools/lib/%.c,alloc charset secs_item textfile)
LIB_CFLAGS = -Itools
LIB_LIBS = -lmnl -ljansson -ltelnet
