# SPDX-License-Identifier: GPL-2.0
# Rules for user-space code. Each tools/*/build.mk, tools/*/*/build.mk and
# selftests/*/*.mk adds names to these lists, with paths from the top:
#
#   PROGRAMS += NAME        $(BUILD)/bin/NAME
#   LIBRARIES += NAME       $(BUILD)/lib/NAME; libx.so.1 also gets a soname and libx.so
#   TEST_PROGRAMS += NAME   $(BUILD)/bin/NAME, built for tests and benchmarks only
#   UNIT_TESTS += NAME      $(BUILD)/unit/NAME, on kselftest_harness.h; 'make unit' runs it
#   DATA += FILE:FOLDER     a file to install
#   INSTALLED += PATH       a file that a recipe of its own installs, for 'make uninstall'
#
# and describes each NAME. Use '=' or '+=', so that the order of fragments
# does not matter:
#
#   NAME-src       its C files; NAMEs whose flags are the same share their objects
#   NAME-cflags    further compiler flags
#   NAME-libs      further linker flags
#   NAME-deps      files that must exist before linking, such as one of our libraries
#   NAME-install   the folder to install it in; without one it is not installed
#
# Each Documentation/man/PAGE.N.rst becomes an installed manual page.

## EXTRA_CFLAGS= (variables): further compiler flags for the tools, never for the modules
## EXTRA_LDFLAGS= (variables): further linker flags for the tools
## WERROR= (variables): 1 makes compiler warnings errors
## V= (variables): 1 shows each command
CFLAGS ?= -O2 -g
WARNINGS := -Wall -Wextra -Wno-unused-parameter -Wno-sign-compare \
	    -Wno-missing-field-initializers -Wmissing-prototypes -Wstrict-prototypes \
	    -Wformat-security -Wundef -Wvla $(if $(WERROR),-Werror)
# The size of time_t is left to the system, since libevent's interface depends on it.
BASE_CPPFLAGS := -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -DBSC_VERSION='"$(VERSION)"' \
		 -Iinclude/uapi -Itools/include
ALL_CFLAGS := -std=gnu11 -fno-strict-aliasing $(WARNINGS) $(BASE_CPPFLAGS) \
	      $(CPPFLAGS) $(CFLAGS) $(EXTRA_CFLAGS)
ALL_LDFLAGS := $(CFLAGS) $(EXTRA_CFLAGS) $(LDFLAGS) $(EXTRA_LDFLAGS)

Q := $(if $(V),,@)
say = $(if $(V)$(findstring s,$(firstword -$(MAKEFLAGS))),,@printf '  %-7s %s\n' $1 $2)
objects = $(patsubst %.c,$($1-objdir)/%.o,$(sort $($1-src)))
checksum = $(firstword $(shell echo '$(subst ',,$(strip $1))' | cksum))

# Every object depends on this file. It is rewritten only when the flags change.
$(BUILD)/flags: FORCE
	@mkdir -p $(@D)
	@echo $(CC) $(ALL_CFLAGS) $(ALL_LDFLAGS) | cmp -s - $@ || \
		echo $(CC) $(ALL_CFLAGS) $(ALL_LDFLAGS) >$@

$(BUILD)/kselftest:
	@mkdir -p $(@D)
	$(Q)source=$$(tools/vm/kernel-source) && ln -sfn "$$source/tools/testing/selftests" $@

# $(call binary,NAME,FOLDER,CFLAGS,LDFLAGS,PREREQUISITES)
define binary
$1-objdir := $(BUILD)/obj/$(call checksum,$3 $($1-cflags))

$$($1-objdir)/%.o: %.c $(BUILD)/flags | $5
	$$(call say,CC,$$<)
	@mkdir -p $$(@D)
	$(Q)$$(CC) $$(ALL_CFLAGS) $3 $$($1-cflags) -MMD -MP -c -o $$@ $$<

$(BUILD)/$2/$1: $$(call objects,$1) $($1-deps)
	$$(call say,LD,$$@)
	@mkdir -p $$(@D)
	$(Q)$$(CC) $$(ALL_LDFLAGS) $4 -o $$@ $$(call objects,$1) $$($1-libs)
	$(if $(findstring .so.,$1),$(Q)ln -sf $1 $$(basename $$@))

DEPENDENCIES += $$(patsubst %.o,%.d,$$(call objects,$1))

ifneq ($($1-install),)
.PHONY: install-$1
install-tools: install-$1
install-$1: $(BUILD)/$2/$1
	install -D -m $(if $(filter lib,$2),644,755) -t $(DESTDIR)$($1-install) $$<
	$(if $(findstring .so.,$1),ln -sf $1 $(DESTDIR)$($1-install)/$(basename $1))
endif
endef

soname = $(if $(findstring .so.,$1),-Xlinker -soname=$1)
HARNESS_CFLAGS := -isystem $(BUILD)/kselftest -Wno-missing-prototypes

$(foreach n,$(PROGRAMS) $(TEST_PROGRAMS),$(eval $(call binary,$n,bin)))
$(foreach n,$(LIBRARIES),$(eval $(call binary,$n,lib,-fPIC,-shared $(call soname,$n))))
$(foreach n,$(UNIT_TESTS),$(eval \
	$(call binary,$n,unit,$(HARNESS_CFLAGS),,$(BUILD)/kselftest)))

-include $(sort $(DEPENDENCIES))

# A library's pkg-config file is remade each time, since it holds the folders given to this run.
$(BUILD)/%.pc: FORCE
	@mkdir -p $(@D)
	$(Q)sed -e 's|@LIBDIR@|$(LIBDIR)|' -e 's|@INCLUDEDIR@|$(INCLUDEDIR)|' \
		-e 's|@VERSION@|$(VERSION)|' tools/$*/$*.pc.in >$@

MAN_PAGES := $(patsubst Documentation/%.rst,$(BUILD)/%,$(wildcard Documentation/man/*.[1-8].rst))
# The modules and tools build without docutils; the pages are then left out.
RST2MAN := $(shell command -v rst2man)

$(BUILD)/man/%: Documentation/man/%.rst
	$(call say,MAN,$@)
	@mkdir -p $(@D)
	$(Q)$(RST2MAN) --halt=warning $< $@

# $(call install_data,FILE FOLDER)
define install_data
	install -D -m 644 -t $(DESTDIR)$(word 2,$1) $(word 1,$1)

endef

MAN_DATA = $(foreach p,$(MAN_PAGES),$p:$(MANDIR)/man$(subst .,,$(suffix $p)))
DATA += $(if $(RST2MAN),$(MAN_DATA))

.PHONY: tools test-tools install-tools FORCE

## tools (building): only the programs and libraries; this needs no kernel headers
tools: $(PROGRAMS:%=$(BUILD)/bin/%) $(LIBRARIES:%=$(BUILD)/lib/%)

## test-tools (building): the tools, and the programs that only tests and benchmarks need
test-tools: tools $(TEST_PROGRAMS:%=$(BUILD)/bin/%)

## install-tools (building): install everything but the modules
install-tools: $(foreach d,$(DATA),$(firstword $(subst :, ,$d)))
	$(foreach d,$(DATA),$(call install_data,$(subst :, ,$d)))
	$(if $(RST2MAN),,@echo 'No rst2man (python3-docutils): manual pages not installed.')
	$(if $(DESTDIR),,-ldconfig)
