# SPDX-License-Identifier: GPL-2.0
# 'make help' lists the targets. tools/build/rules.mk says how a folder's
# build.mk declares what it builds.

VERSION := 1.0.0

BUILD ?= build
KDIR ?= /lib/modules/$(shell uname -r)/build

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
SBINDIR ?= $(PREFIX)/sbin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
DATADIR ?= $(PREFIX)/share
MANDIR ?= $(DATADIR)/man
DOCDIR ?= $(DATADIR)/doc/bsc
SYSCONFDIR ?= /etc
# Where stock ip looks for plugins, whatever PREFIX is.
IPLIBDIR ?= /usr/lib/$(shell $(CC) -print-multiarch 2>/dev/null)/ip

MAKEFLAGS += --no-builtin-rules --no-print-directory
.DELETE_ON_ERROR:
.PHONY: all install clean help

all: tools modules

install: install-tools install-modules

include $(sort $(wildcard tools/*/build.mk tools/*/*/build.mk selftests/*/*.mk))
include tools/build/rules.mk tools/build/modules.mk tools/build/docs.mk tools/build/test.mk

clean:
	rm -rf $(BUILD)

help:
	@echo 'make             modules for KDIR= (default: the running kernel), and tools'
	@echo 'make tools       only the tools; "make modules" only the modules'
	@echo 'make install     honours DESTDIR=, PREFIX= and KDIR='
	@echo 'make deb         Debian packages; "make test-deb" tries them in a chroot'
	@echo 'make demo        show the gateways at work in a guest'
	@echo 'make run         a working converter in a guest; TTY= and CONF= are optional'
	@echo 'make test        lint and every test; also test-long and test-debug'
	@echo 'make packages    install the missing Debian packages'
	@echo 'make lint        FILES= picks files or folders'
	@echo 'make unit        unit tests; T=NAME picks one'
	@echo 'make host-test   tests that need no module; T=NAME picks one'
	@echo 'Variables: BUILD= EXTRA_CFLAGS= EXTRA_LDFLAGS= WERROR=1 V=1'
