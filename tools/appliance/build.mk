# SPDX-License-Identifier: GPL-2.0
# The appliances' settings, for the consoles and for "bscctl import". Needs LIB_SRC.

APPLIANCE_SRC = $(wildcard tools/appliance/*.c)
