# SPDX-License-Identifier: GPL-2.0
# Each NAME.c here is a libFuzzer target, built with ASan and UBSan. It names the code
# that it needs in NAME-fuzz-src, and may set NAME-fuzz-cflags and NAME-fuzz-libs.
# Files in seeds/NAME/ start its corpus, and NAME.dict is its dictionary.
# 'make fuzz' keeps its corpus in $(BUILD)/fuzz.

capture-fuzz-src = $(BISYNC_GRAMMAR) net/bsc/secs1/block.c net/bsc/params.c \
		   $(patsubst %,tools/lib/%.c,escape hex nearest quantity) tools/libbsc/printable.c \
		   $(SML_SRC) $(wildcard tools/bscctl/decode/*.c) \
		   $(patsubst %,tools/bscctl/ui/%.c,command ladder output secs_report)
capture-fuzz-cflags = -Itools -Itools/bscctl
capture-fuzz-libs = -ljansson
config-fuzz-src = $(BSCD_SRC)
config-fuzz-cflags = $(BSCD_CFLAGS)
config-fuzz-libs = $(BSCD_LIBS)
console-fuzz-src = $(BSCD_SRC)
console-fuzz-cflags = $(BSCD_CFLAGS)
console-fuzz-libs = $(BSCD_LIBS) $(addprefix -Xlinker --wrap=,config_read saved_read saved_write \
		    sections_update port_new ping_start)
converter-fuzz-src = tools/bscd/services/bisync_tcp/intake.c tools/bscd/line/bisync_text.c \
		     tools/bscd/services/bisync_tcp/block_records.c tools/lib/alloc.c \
		     $(wildcard tools/lib/textcode*.c) $(BISYNC_GRAMMAR)
converter-fuzz-cflags = $(BSCD_CFLAGS)
converter-fuzz-libs = -levent_core
hsms-fuzz-src = selftests/fuzz/hsms/world.c tools/bscd/net/ack_watch.c \
		$(patsubst %,tools/bscd/section/%.c,backlog traffic) \
		$(patsubst %,tools/lib/%.c,alloc quantity) \
		$(filter-out %/service.c,$(wildcard tools/bscd/services/hsms/*.c))
hsms-fuzz-cflags = $(BSCD_CFLAGS)
hsms-fuzz-libs = -levent_core -Xlinker --wrap=outbox_add
ieee488-fuzz-src = $(patsubst %,tools/bscd/services/digital_io/%.c,framer number parser status unit)
ieee488-fuzz-cflags = $(BSCD_CFLAGS)
metrics_request-fuzz-src = tools/bscd/admin/metrics_request.c tools/lib/alloc.c
metrics_request-fuzz-cflags = $(BSCD_CFLAGS)
metrics_request-fuzz-libs = -levent_extra -levent_core
moment-fuzz-src = tools/lib/moment.c
moment-fuzz-cflags = -Itools
pair_answer-fuzz-src = tools/bscd/services/digital_io/pair_answer.c
pair_answer-fuzz-cflags = -Itools
bisync-fuzz-src = $(BISYNC_SRC)
remote-fuzz-src = $(patsubst %,tools/lib/%.c,alloc com_port escape greeting remote_client \
		  telnet_stream) tools/libbsc/printable.c
remote-fuzz-cflags = -Itools
remote-fuzz-libs = -ltelnet
screen-fuzz-src = $(BSCD_SRC)
screen-fuzz-cflags = $(BSCD_CFLAGS)
screen-fuzz-libs = $(BSCD_LIBS)
secs1-fuzz-src = $(SECS1_SRC)
settings-fuzz-src = $(patsubst %,tools/libbsc/%.c,explain printable settings tty) net/bsc/params.c
settings-fuzz-cflags = -Itools
sml-fuzz-src = $(SML_SRC)
sml-fuzz-cflags = -Itools
sml_text-fuzz-src = $(SML_SRC)
sml_text-fuzz-cflags = -Itools
sniff-fuzz-src = $(capture-fuzz-src) tools/libbsc/tty.c $(wildcard tools/bscctl/sniff/*.c)
sniff-fuzz-cflags = $(capture-fuzz-cflags)
sniff-fuzz-libs = $(capture-fuzz-libs)
tls-fuzz-src = $(tls-on) tools/bscd/net/tls_dates.c tools/bscd/config/key.c $(LIB_SRC)
tls-fuzz-cflags = $(BSCD_CFLAGS)
tls-fuzz-libs = $(BSCD_LIBS) $(tls-libs-on)
tty_lock-fuzz-src = $(patsubst %,tools/libbsc/%.c,printable process tty_lock)
tty_lock-fuzz-cflags = -Itools

FUZZ_SECONDS ?= 60
FUZZ_RUNS ?= 8000
FUZZ_CC ?= clang
FUZZ_CFLAGS := -O1 -g -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all
FUZZ_TARGETS := $(or $(T),$(basename $(notdir $(wildcard selftests/fuzz/*.c))))
FUZZ_PROGRAMS := $(FUZZ_TARGETS:%=$(BUILD)/fuzz/bin/fuzz-%)

define fuzz_target
TEST_PROGRAMS += fuzz-$1
fuzz-$1-src = selftests/fuzz/$1.c $$($1-fuzz-src)
fuzz-$1-cflags = $$($1-fuzz-cflags)
fuzz-$1-libs = $$($1-fuzz-libs)
endef

ifdef FUZZING
$(foreach t,$(FUZZ_TARGETS),$(eval $(call fuzz_target,$t)))
endif

.PHONY: fuzz fuzz-test fuzz-programs

## fuzz-programs (internal): build the fuzz targets
fuzz-programs:
	@tools/build/install-packages fuzz
	@$(MAKE) -s FUZZING=1 BUILD=$(BUILD)/fuzz CC=$(FUZZ_CC) CFLAGS='$(FUZZ_CFLAGS)' \
		EXTRA_CFLAGS= EXTRA_LDFLAGS= $(FUZZ_PROGRAMS)

## fuzz (testing): each fuzzer for FUZZ_SECONDS= (60), on a corpus that is kept
fuzz: fuzz-programs
	@selftests/fuzz/run --seconds $(FUZZ_SECONDS) $(FUZZ_PROGRAMS)

## fuzz-test (testing): each fuzzer for FUZZ_RUNS= (8000) inputs, from a fixed seed
fuzz-test: fuzz-programs
	@selftests/fuzz/run --runs $(FUZZ_RUNS) $(FUZZ_PROGRAMS)
