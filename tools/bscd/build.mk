# SPDX-License-Identifier: GPL-2.0

# All of the daemon but main(), with every service's folder: for other programs and tests too.
BSCD_SRC = $(filter-out %/main.c,$(wildcard tools/bscd/*.c tools/bscd/*/*.c \
	   tools/bscd/services/*/*.c)) $(LIB_SRC) \
	   $(APPLIANCE_SRC) $(BISYNC_GRAMMAR)
BSCD_CFLAGS = $(LIB_CFLAGS) -Itools/bscd -pthread
BSCD_LIBS = $(LIB_LIBS) -levent_extra -levent_core -linih -pthread

PROGRAMS += bscd
bscd-src += tools/bscd/main.c $(BSCD_SRC)
bscd-cflags += $(BSCD_CFLAGS)
bscd-libs += $(BSCD_LIBS)
bscd-install = $(SBINDIR)
