# SPDX-License-Identifier: GPL-2.0

# The dissector goes where stock Wireshark looks for Lua plugins, whatever PREFIX is.
WIRESHARKDIR ?= /usr/lib/$(shell $(CC) -print-multiarch)/wireshark/plugins

DATA += tools/wireshark/bsc.lua:$(WIRESHARKDIR)
