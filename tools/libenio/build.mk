# SPDX-License-Identifier: LGPL-2.1-or-later
LIBRARIES += libenio.so.1
libenio.so.1-src = $(wildcard tools/libenio/*.c)
libenio.so.1-deps = tools/libenio/libenio.map
libenio.so.1-libs = -pthread -Wl,--version-script=tools/libenio/libenio.map
libenio.so.1-install = $(LIBDIR)

DATA += tools/libenio/enio.h:$(INCLUDEDIR) $(BUILD)/libenio.pc:$(LIBDIR)/pkgconfig

# The pkg-config file is remade each time, since it holds the folders given to this run of make.
$(BUILD)/libenio.pc: tools/libenio/libenio.pc.in FORCE
	@mkdir -p $(@D)
	$(Q)sed -e 's|@LIBDIR@|$(LIBDIR)|' -e 's|@INCLUDEDIR@|$(INCLUDEDIR)|' \
		-e 's|@VERSION@|$(VERSION)|' $< >$@
