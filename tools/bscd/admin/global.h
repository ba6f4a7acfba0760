/* SPDX-License-Identifier: GPL-2.0 */
/* [bscd]: the settings of the daemon as a whole, run as a service of its own. */
#ifndef BSCD_GLOBAL_H
#define BSCD_GLOBAL_H

#include "section/service.h"

extern const struct service global_service;

#endif
