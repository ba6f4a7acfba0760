/* SPDX-License-Identifier: GPL-2.0 */
/* These keys set up the hardware behind a local tty: an RS-485 transceiver, or a SyncLink card. */
#ifndef BSCD_LOCAL_KEYS_H
#define BSCD_LOCAL_KEYS_H

#include "config/key.h"

/* This group fills the member @local of a struct port_settings. */
extern const struct key_group local_keys;

#endif
