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

# $(call bscd_sources,SERVICES) is all of a daemon but main().
bscd_sources = tools/bscd/services.c $(filter-out $(BSCD_BISYNC),$(wildcard tools/bscd/*/*.c)) \
	       $(LIB_SRC) $(foreach s,$1,$(service-$s))

# Fuzz targets link these.
BSCD_SRC = $(call bscd_sources,$(ALL_SERVICES))
BSCD_CFLAGS = $(LIB_CFLAGS) -Itools/bscd -pthread
BSCD_LIBS = $(LIB_LIBS) -levent_extra -levent_core -linih -pthread

PROGRAMS += bscd
bscd-src += tools/bscd/main.c $(call bscd_sources,$(SERVICES))
bscd-cflags += $(BSCD_CFLAGS)
bscd-libs += $(BSCD_LIBS)
bscd-deps += $(BUILD)/services
bscd-install = $(SBINDIR)

# This file changes only with SERVICES, and the daemon is then linked again.
$(BUILD)/services: FORCE
	@mkdir -p $(@D)
	@echo $(sort $(SERVICES)) | cmp -s - $@ || echo $(sort $(SERVICES)) >$@

# The tests run this one, which is what SERVICES=hsms gives.
TEST_PROGRAMS += bscd-smallest
bscd-smallest-src = tools/bscd/main.c $(call bscd_sources,hsms)
bscd-smallest-cflags = $(BSCD_CFLAGS)
bscd-smallest-libs = $(BSCD_LIBS)
