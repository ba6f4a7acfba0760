# SPDX-License-Identifier: GPL-2.0

# A command is a file here or in a folder below, and a line in main.c's table.
PROGRAMS += bscctl
bscctl-src += $(wildcard tools/bscctl/*.c tools/bscctl/*/*.c) $(LIB_SRC) $(BISYNC_GRAMMAR) \
	      net/bsc/secs1/block.c $(APPLIANCE_SRC)
bscctl-cflags += $(LIB_CFLAGS) -Itools/bscctl
bscctl-libs += $(LIB_LIBS)
bscctl-install = $(BINDIR)
DATA += tools/bscctl/completion/bscctl:$(DATADIR)/bash-completion/completions
