# SPDX-License-Identifier: GPL-2.0
# bscfile reads its options, and reaches a remote port, with bscctl's code.
BSCFILE_RECORDS = tools/bscfile/pack.c tools/bscfile/unpack.c $(wildcard tools/lib/textcode*.c) \
		  $(patsubst %,tools/lib/%.c,alloc textfile)

PROGRAMS += bscfile
bscfile-src = $(wildcard tools/bscfile/*.c) $(BSCFILE_RECORDS) $(LIBBSC_SRC) \
	      $(patsubst %,tools/bscctl/ui/%.c,command progress stored_name wait) \
	      $(patsubst %,tools/bscctl/access/%.c,raw_port remote_port) \
	      $(patsubst %,tools/lib/%.c,com_port escape greeting host_port publish quantity \
	      remote_client remote_name telnet_stream)
bscfile-cflags = $(bscctl-cflags)
bscfile-libs = -lmnl -ltelnet -pthread
bscfile-install = $(BINDIR)

records-fuzz-src = $(BSCFILE_RECORDS)
records-fuzz-cflags = -Itools
