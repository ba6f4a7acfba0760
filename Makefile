# SPDX-License-Identifier: GPL-2.0
# 'make help' lists the targets, from the "##" comments that tools/build/help describes.
# tools/build/rules.mk says how a folder's build.mk declares what it builds.

VERSION := 1.0.0

## BUILD= (variables): the folder for all output; default: build
BUILD ?= build
## SERVICES= (variables): the services to build into bscd, such as "hsms tcp"; default: all
## KDIR= (variables): the kernel to build the modules for; default: the running one
KDIR ?= /lib/modules/$(shell uname -r)/build

## PREFIX= (variables): where to install; default: /usr/local
## DESTDIR= (variables): a folder to stage the installation in
PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
SBINDIR ?= $(PREFIX)/sbin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
DATADIR ?= $(PREFIX)/share
MANDIR ?= $(DATADIR)/man
DOCDIR ?= $(DATADIR)/doc/bsc
SYSCONFDIR ?= /etc
# The plugin goes where stock ip looks for plugins, whatever PREFIX is.
IPLIBDIR ?= /usr/lib/$(shell $(CC) -print-multiarch 2>/dev/null)/ip

MAKEFLAGS += --no-builtin-rules --no-print-directory
.DELETE_ON_ERROR:
.PHONY: all install clean help

## all (building): the tools and the modules; this is the default
all: tools modules

## install (building): install the tools and the modules
install: install-tools install-modules

include $(sort $(wildcard tools/*/build.mk tools/*/*/build.mk selftests/*/*.mk))
include $(patsubst %,tools/build/%.mk,rules modules docs test contributing)

## clean (building): remove all output
clean:
	rm -rf $(BUILD)

## help (contributing): this list
help:
	@tools/build/help $(filter Makefile %.mk,$(MAKEFILE_LIST))
