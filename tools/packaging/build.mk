# SPDX-License-Identifier: GPL-2.0
# Installs the headers, the manual, the systemd unit, and the rules for udev and Prometheus.
# Builds the Debian packages.

# systemd and udev read these under /usr/local as well.
UNITDIR ?= $(PREFIX)/lib/systemd/system
UDEVDIR ?= $(PREFIX)/lib/udev/rules.d
LIBEXECDIR ?= $(PREFIX)/libexec/bsc

DATA += $(addsuffix :$(INCLUDEDIR)/linux,$(wildcard include/uapi/linux/*.h))
DATA += $(addsuffix :$(DOCDIR),$(wildcard Documentation/*.rst))
DATA += $(addsuffix :$(DOCDIR)/ABI/testing,$(wildcard Documentation/ABI/testing/*))
DATA += tools/packaging/bscd.conf:$(DOCDIR)/examples
DATA += tools/packaging/bscd-alerts.yml:$(DATADIR)/bsc
DATA += $(BUILD)/packaging/bscd.service:$(UNITDIR) $(BUILD)/packaging/70-bsc.rules:$(UDEVDIR)

$(BUILD)/packaging/%: tools/packaging/%.in FORCE
	@mkdir -p $(@D)
	$(Q)sed -e 's|@SBINDIR@|$(SBINDIR)|g' -e 's|@LIBEXECDIR@|$(LIBEXECDIR)|g' \
		-e 's|@SYSCONFDIR@|$(SYSCONFDIR)|g' $< >$@

.PHONY: install-configuration deb test-deb

install-tools: install-configuration
INSTALLED += $(LIBEXECDIR)/names-device

## install-configuration (internal): install bscd.conf unless there is one, and udev's helper
install-configuration:
	install -D -t $(DESTDIR)$(LIBEXECDIR) tools/packaging/names-device
	test -e $(DESTDIR)$(SYSCONFDIR)/bsc/bscd.conf || \
		install -D -m 644 -t $(DESTDIR)$(SYSCONFDIR)/bsc tools/packaging/bscd.conf

## deb (building): the Debian packages, in build/deb
deb:
	@tools/build/install-packages deb
	@tools/packaging/build-debs $(VERSION) $(BUILD)/deb

# The test runs as root. The kernels are fetched first, so that the user owns them in the cache.
## test-deb (testing): try the packages and "make install" in a chroot and a guest; needs root
test-deb: deb
	@tools/build/install-packages deb-test
	@tools/vm/kernel 6.1 >/dev/null && tools/vm/kernel 6.12 >/dev/null
	@$(if $(filter 0,$(shell id -u)),,sudo -E) env BSC_PROGRAM_TIMEOUT=7200 \
		selftests/run selftests/package/install.py
