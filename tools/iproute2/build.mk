# SPDX-License-Identifier: GPL-2.0

## IPLIBDIR= (variables): where to install ip's plugin; default: where this machine's ip looks
IPLIBDIR := $(or $(IPLIBDIR),$(call plugin_folder,ip))

# Stock ip cannot load a plugin that needs ASan.
WITHOUT_ASAN = $(if $(findstring address,$(EXTRA_CFLAGS)),-fno-sanitize=address)

LIBRARIES += link_bsc.so
link_bsc.so-src = $(wildcard tools/iproute2/*.c) tools/libbsc/link.c tools/lib/nearest.c \
		  tools/libbsc/printable.c net/bsc/params.c net/bsc/counters.c
# Our symbols are hidden, so that a symbol of ip's with the same name cannot replace one.
link_bsc.so-cflags = -Itools -fvisibility=hidden $(WITHOUT_ASAN)
link_bsc.so-libs = -lmnl $(WITHOUT_ASAN)
link_bsc.so-install = $(IPLIBDIR)
