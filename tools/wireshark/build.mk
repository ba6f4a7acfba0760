# SPDX-License-Identifier: GPL-2.0

## WIRESHARKDIR= (variables): where to install the dissector; default: where Wireshark looks
WIRESHARKDIR := $(or $(WIRESHARKDIR),$(call plugin_folder,wireshark))

DATA += tools/wireshark/bsc.lua:$(WIRESHARKDIR)
