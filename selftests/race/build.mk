# SPDX-License-Identifier: GPL-2.0

TEST_PROGRAMS += bsc-race
bsc-race-src = $(wildcard selftests/race/*.c)
bsc-race-libs = -pthread -lmnl
