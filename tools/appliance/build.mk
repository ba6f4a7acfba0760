# SPDX-License-Identifier: GPL-2.0
# The consoles and "bscctl import" share these sources. A program that adds them also needs LIB_SRC.

APPLIANCE_SRC = $(wildcard tools/appliance/*.c)
