# SPDX-License-Identifier: GPL-2.0

# Where stock Wireshark looks for Lua plugins, whatever PREFIX is.
WIRESHARKDIR ?= /usr/lib/$(shell $(CC) -print-multiarch)/wireshark/plugins

DATA += tools/wireshark/bsc.lua:$(WIRESHARKDIR)
