# SPDX-License-Identifier: LGPL-2.1-or-later
LIBRARIES += libenio.so.1
libenio.so.1-src = $(wildcard tools/libenio/*.c)
libenio.so.1-deps = tools/libenio/libenio.map
libenio.so.1-libs = -pthread -Wl,--version-script=tools/libenio/libenio.map
libenio.so.1-install = $(LIBDIR)

DATA += tools/libenio/enio.h:$(INCLUDEDIR) $(BUILD)/libenio.pc:$(LIBDIR)/pkgconfig
