# SPDX-License-Identifier: GPL-2.0
# The daemon. SERVICES="hsms tcp" builds it with only those services.

# These are the sources that each value of "service =" adds to the daemon's core.
BSCD_BISYNC = $(wildcard tools/bscd/line/bisync_*.c) $(BISYNC_GRAMMAR)
service-hsms = $(wildcard tools/bscd/services/hsms/*.c)
service-tcp = $(wildcard tools/bscd/services/bisync_tcp/*.c) $(BSCD_BISYNC)
service-serial = $(wildcard tools/bscd/services/bisync_serial/*.c) $(BSCD_BISYNC)
service-io = $(wildcard tools/bscd/services/digital_io/*.c)
service-console = $(wildcard tools/bscd/services/console/*.c) $(APPLIANCE_SRC)

ALL_SERVICES := $(sort $(patsubst service-%,%,$(filter service-%,$(.VARIABLES))))
SERVICES ?= $(ALL_SERVICES)

ifneq ($(filter-out $(ALL_SERVICES),$(SERVICES)),)
$(error SERVICES: there is no service "$(filter-out $(ALL_SERVICES),$(SERVICES))"; \
	choose from $(ALL_SERVICES))
endif

journal-writer-on = $(patsubst %,tools/bscd/journal/%.c,file rows store)
journal-writer-off = tools/bscd/journal/absent.c

## TLS= (variables): "off" builds without TLS and GnuTLS
TLS ?= on

ifeq ($(filter on off,$(TLS)),)
$(error TLS must be on or off)
endif

tls-on = $(wildcard tools/bscd/net/gnutls_*.c)
tls-off = tools/bscd/net/tls_absent.c
tls-libs-on = -lgnutls

BSCD_OPTIONAL = $(BSCD_BISYNC) $(journal-writer-on) $(journal-writer-off) $(tls-on) $(tls-off)

# $(call bscd_sources,SERVICES,JOURNAL,TLS) is all of a daemon but main().
bscd_sources = tools/bscd/services.c $(filter-out $(BSCD_OPTIONAL),$(wildcard tools/bscd/*/*.c)) \
	       $(LIB_SRC) $(foreach s,$1,$(service-$s)) $(journal-writer-$2) $(journal-reader-$2) \
	       $(tls-$3)

# Fuzz targets link these.
BSCD_SRC = $(call bscd_sources,$(ALL_SERVICES),off,off)
BSCD_CFLAGS = $(LIB_CFLAGS) -Itools/bscd -pthread
# Before 2.34, glibc has timer_create() in librt.
BSCD_LIBS = $(LIB_LIBS) -levent_extra -levent_core -lrt -pthread

PROGRAMS += bscd
bscd-src += tools/bscd/main.c $(call bscd_sources,$(SERVICES),$(JOURNAL),$(TLS))
bscd-cflags += $(BSCD_CFLAGS)
bscd-libs += $(BSCD_LIBS) $(journal-libs-$(JOURNAL)) $(tls-libs-$(TLS))
bscd-deps += $(BUILD)/services
bscd-install = $(SBINDIR)

# This file changes only with SERVICES, JOURNAL and TLS, and the programs are then linked again.
BSCD_CHOICES = $(sort $(SERVICES)) journal-$(JOURNAL) tls-$(TLS)
$(BUILD)/services: FORCE
	@mkdir -p $(@D)
	@echo $(BSCD_CHOICES) | cmp -s - $@ || echo $(BSCD_CHOICES) >$@

# The tests run this one, which is what "SERVICES=hsms JOURNAL=off TLS=off" gives.
TEST_PROGRAMS += bscd-smallest
bscd-smallest-src = tools/bscd/main.c $(call bscd_sources,hsms,off,off)
bscd-smallest-cflags = $(BSCD_CFLAGS)
bscd-smallest-libs = $(BSCD_LIBS)
