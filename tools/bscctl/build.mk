# SPDX-License-Identifier: GPL-2.0

# The folders are layers. Each may use only those above it:
#
#   ui/         options, errors, interrupts, and whatever is printed
#   access/     talking to lines, serial ports and bscd
#   decode/     making sense of captures, frames and unknown bytes
#   sniff/      finding the frames and settings of a link between other machines
#   checks/     the checks of 'bscctl test'
#   commands/   one file for each command
PROGRAMS += bscctl
bscctl-src += $(wildcard tools/bscctl/*.c tools/bscctl/*/*.c) $(LIB_SRC) $(BISYNC_GRAMMAR) \
	      net/bsc/secs1/block.c $(APPLIANCE_SRC) $(journal-reader-$(JOURNAL))
bscctl-cflags += $(LIB_CFLAGS) -Itools/bscctl -pthread
bscctl-libs += $(LIB_LIBS) $(journal-libs-$(JOURNAL)) -pthread
bscctl-deps += $(BUILD)/services
bscctl-install = $(BINDIR)
DATA += tools/bscctl/completion/bscctl:$(DATADIR)/bash-completion/completions
