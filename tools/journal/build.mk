# SPDX-License-Identifier: GPL-2.0
# bscd and bscctl share the journal's format and its reader. JOURNAL=off leaves the journal, and
# with it SQLite, out of both.

## JOURNAL= (variables): "off" builds without the journal and SQLite
JOURNAL ?= on

ifeq ($(filter on off,$(JOURNAL)),)
$(error JOURNAL must be on or off)
endif

journal-reader-on = tools/journal/reader.c
journal-reader-off = tools/journal/absent.c
journal-libs-on = -lsqlite3
