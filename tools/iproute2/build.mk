# SPDX-License-Identifier: GPL-2.0

LIBRARIES += link_bsc.so
link_bsc.so-src = $(wildcard tools/iproute2/*.c) tools/lib/link.c tools/lib/nearest.c \
		  tools/lib/escape.c net/bsc/params.c net/bsc/counters.c
# Hidden, so that none of ip's many names can stand in for one of ours.
link_bsc.so-cflags = -Itools -fvisibility=hidden
link_bsc.so-libs = -lmnl
link_bsc.so-install = $(IPLIBDIR)
