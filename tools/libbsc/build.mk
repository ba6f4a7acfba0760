# SPDX-License-Identifier: GPL-2.0
# Our own programs compile these sources in, and so may use the headers that are not installed.
LIBBSC_SRC = $(wildcard tools/libbsc/*.c) net/bsc/params.c net/bsc/counters.c
