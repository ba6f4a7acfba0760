# SPDX-License-Identifier: GPL-2.0
# Installs the headers, the manual, the systemd unit, and the rules for udev and Prometheus.
# Builds the Debian packages and the RPMs.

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

.PHONY: install-configuration deb rpm test-deb

install-tools: install-configuration
INSTALLED += $(LIBEXECDIR)/names-device

## install-configuration (internal): install bscd.conf unless there is one, and udev's helper
install-configuration:
	install -D -t $(DESTDIR)$(LIBEXECDIR) tools/packaging/names-device
	test -e $(DESTDIR)$(SYSCONFDIR)/bsc/bscd.conf || \
		install -D -m 644 -t $(DESTDIR)$(SYSCONFDIR)/bsc tools/packaging/bscd.conf

## DEB_ARCH= (variables): make deb for this architecture, such as arm64, instead of this machine
## DEB_SUITE= (variables): make deb for this release of Debian; default with DEB_ARCH: bookworm
DEB_FOR = $(if $(DEB_SUITE)$(DEB_ARCH),$(or $(DEB_SUITE),bookworm) \
	$(or $(DEB_ARCH),$(shell dpkg --print-architecture)))

## deb (building): the Debian packages, in build/deb, or build/deb-SUITE-ARCH for another machine
deb:
	@tools/build/install-packages $(if $(DEB_FOR),deb-root,deb)
	@tools/packaging/build-debs $(VERSION) $(BUILD)/$(subst $() ,-,$(strip deb $(DEB_FOR))) \
		$(DEB_FOR)

## rpm (building): the RPMs and their source RPM, in build/rpm
rpm:
	@tools/build/install-packages rpm
	@tools/packaging/build-rpms $(VERSION) $(BUILD)/rpm

# The tests run as root. The kernels are fetched first, so that the user owns them in the cache.
## test-deb (testing): try the packages and "make install" in chroots and guests; needs root
test-deb: deb
	@tools/build/install-packages deb-test
	@for kernel in 6.1 6.12 trixie; do tools/vm/kernel $$kernel >/dev/null || exit; done
	$(if $(filter arm64,$(or $(T),arm64)),@$(MAKE) deb DEB_ARCH=arm64)
	@$(if $(filter 0,$(shell id -u)),,sudo -E) env BSC_PROGRAM_TIMEOUT=7200 selftests/run \
		$(patsubst %,selftests/package/%.py,$(or $(T),install arm64 rpms))
