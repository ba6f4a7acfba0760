# SPDX-License-Identifier: GPL-2.0

PROGRAMS += bsc-example-send bsc-example-recv
bsc-example-send-src = tools/examples/send.c
bsc-example-recv-src = tools/examples/recv.c
DATA += tools/examples/send.c:$(DOCDIR)/examples tools/examples/recv.c:$(DOCDIR)/examples

# Each of these exists in C, on libbsc, and in Python. The tests run them.
EXAMPLES := ask_s1f1 small_tool poll_stations three_stations

define example
TEST_PROGRAMS += bsc-example-$1
bsc-example-$1-src = tools/examples/$1.c
bsc-example-$1-cflags = -Itools/libbsc
bsc-example-$1-deps = $(BUILD)/lib/libbsc.so.1
bsc-example-$1-libs = -L$(BUILD)/lib -lbsc
DATA += tools/examples/$1.c:$(DOCDIR)/examples tools/examples/$1.py:$(DOCDIR)/examples
endef

$(foreach e,$(EXAMPLES),$(eval $(call example,$e)))
