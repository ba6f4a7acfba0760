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
# A plugin goes where this machine's program looks for it, whatever PREFIX is. Asking the program
# takes a moment, so $(call plugin_folder,PROGRAM) does that only for the goals that need it.
plugin_folder = $(if $(filter install install-% uninstall,$(MAKECMDGOALS)),$(shell \
	CC='$(CC)' tools/packaging/plugin-folder $1),$(LIBDIR)/$1)

MAKEFLAGS += --no-builtin-rules --no-print-directory
.DELETE_ON_ERROR:
.PHONY: all install clean help

## all (building): the tools and the modules; this is the default
all: tools modules

## install (building): install the tools and the modules
install: install-tools install-modules

include $(sort $(wildcard tools/*/build.mk tools/*/*/build.mk selftests/*/*.mk))
include $(patsubst %,tools/build/%.mk,rules modules uninstall docs test contributing)

## clean (building): remove all output
clean:
	rm -rf $(BUILD)

## help (contributing): this list
help:
	@tools/build/help $(filter Makefile %.mk,$(MAKEFILE_LIST))
