# SPDX-License-Identifier: GPL-2.0
UNIT_TESTS += job
job-src = selftests/unit/job.c $(patsubst %,tools/bscd/base/%.c,chore job loop thread) tools/lib/alloc.c
job-cflags = -Itools -Itools/bscd -pthread
job-libs = -levent_core -pthread -Wl,--wrap=pthread_create
