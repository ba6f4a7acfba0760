# SPDX-License-Identifier: GPL-2.0
UNIT_TESTS += sml_property
sml_property-src = selftests/unit/sml_property.c $(SML_SRC)
sml_property-cflags = -Itools
