# SPDX-License-Identifier: GPL-2.0
# What a test or a fuzz target needs beside an engine.

FAKE_HOST_SRC = selftests/unit/fake_host.c selftests/unit/fake_channel.c net/bsc/params.c
