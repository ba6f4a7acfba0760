# SPDX-License-Identifier: LGPL-2.1-or-later
# Our own programs compile these sources in, and so may also use the headers that are not installed.
LIBBSC_SRC = $(wildcard tools/libbsc/*.c) net/bsc/params.c net/bsc/counters.c

LIBRARIES += libbsc.so.1
libbsc.so.1-src = $(LIBBSC_SRC)
libbsc.so.1-deps = tools/libbsc/libbsc.map
libbsc.so.1-libs = -lmnl -pthread -Wl,--version-script=tools/libbsc/libbsc.map
libbsc.so.1-install = $(LIBDIR)

DATA += tools/libbsc/libbsc.h:$(INCLUDEDIR) $(BUILD)/libbsc.pc:$(LIBDIR)/pkgconfig
# libbsc.h needs these headers. With copies of its own, the library's package needs no daemon.
DATA += $(patsubst %,include/uapi/linux/%:$(INCLUDEDIR)/libbsc/linux,bsc.h bsc_netlink.h)
