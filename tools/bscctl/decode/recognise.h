/* SPDX-License-Identifier: GPL-2.0 */
/* Telling from a port's bytes what protocol they are. */
#ifndef BSCCTL_RECOGNISE_H
#define BSCCTL_RECOGNISE_H

#include "access/raw_port.h"
#include "ui/output.h"

/*
 * Returns the settings that the bytes bear out, by their names in bscd's configuration;
 * or NULL. It takes @frames handshakes or control sequences, or one block with a good check.
 */
json_t *recognise(const struct heard *heard, unsigned int frames);

#endif
