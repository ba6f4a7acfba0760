/* SPDX-License-Identifier: GPL-2.0 */
/* The services that this daemon knows of, for daemon_init() and config_validate(). */
#ifndef BSCD_SERVICES_H
#define BSCD_SERVICES_H

#include "config/schema.h"

extern const struct config_schemas bscd_schemas;

#endif
