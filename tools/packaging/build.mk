# SPDX-License-Identifier: GPL-2.0
# What makes an installation of the programs, and the Debian packages.

# systemd and udev read these under /usr/local as well.
UNITDIR ?= $(PREFIX)/lib/systemd/system
UDEVDIR ?= $(PREFIX)/lib/udev/rules.d
LIBEXECDIR ?= $(PREFIX)/libexec/bsc

DATA += $(addsuffix :$(INCLUDEDIR)/linux,$(wildcard include/uapi/linux/*.h))
DATA += $(addsuffix :$(DOCDIR),$(wildcard Documentation/*.rst))
DATA += $(addsuffix :$(DOCDIR)/ABI/testing,$(wildcard Documentation/ABI/testing/*))
DATA += tools/packaging/bscd.conf:$(DOCDIR)/examples
DATA += $(BUILD)/packaging/bscd.service:$(UNITDIR) $(BUILD)/packaging/70-bsc.rules:$(UDEVDIR)

$(BUILD)/packaging/%: tools/packaging/%.in FORCE
	@mkdir -p $(@D)
	$(Q)sed -e 's|@SBINDIR@|$(SBINDIR)|g' -e 's|@LIBEXECDIR@|$(LIBEXECDIR)|g' \
		-e 's|@SYSCONFDIR@|$(SYSCONFDIR)|g' $< >$@

.PHONY: install-configuration deb test-deb

install-tools: install-configuration

install-configuration:
	install -D -t $(DESTDIR)$(LIBEXECDIR) tools/packaging/names-device
	test -e $(DESTDIR)$(SYSCONFDIR)/bsc/bscd.conf || \
		install -D -m 644 -t $(DESTDIR)$(SYSCONFDIR)/bsc tools/packaging/bscd.conf

deb:
	@tools/build/install-packages build deb
	@tools/packaging/build-debs $(VERSION) $(BUILD)/deb

test-deb: deb
	@tools/build/install-packages guest deb-test
	@$(if $(filter 0,$(shell id -u)),,sudo -E) env BSC_PROGRAM_TIMEOUT=7200 \
		selftests/run selftests/package/install.py
