/* SPDX-License-Identifier: GPL-2.0 */
/* recognise() works out the protocol and its settings from bytes heard on a serial port. */
#ifndef BSCCTL_RECOGNISE_H
#define BSCCTL_RECOGNISE_H

#include "access/raw_port.h"
#include "ui/output.h"

/*
 * Returns the settings that explain the bytes, under their names in bscd's configuration, or NULL
 * if none do. The evidence must be at least @frames handshakes or control sequences, or one block
 * with a good check. If the bytes hold polls or selects, the array "addresses" is there as well.
 */
json_t *recognise(const struct heard *heard, unsigned int frames);

#endif
