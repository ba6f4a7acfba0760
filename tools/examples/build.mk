# SPDX-License-Identifier: GPL-2.0

PROGRAMS += bsc-example-send bsc-example-recv
bsc-example-send-src = tools/examples/send.c
bsc-example-recv-src = tools/examples/recv.c
DATA += tools/examples/send.c:$(DOCDIR)/examples tools/examples/recv.c:$(DOCDIR)/examples
