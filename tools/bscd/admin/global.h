/* SPDX-License-Identifier: GPL-2.0 */
/* [bscd]: the settings of the daemon as a whole, run as a service of its own. */
#ifndef BSCD_GLOBAL_H
#define BSCD_GLOBAL_H

#include "config/config.h"

/* Works before validation too, since the saved settings are needed for that. */
const char *global_state_dir(const struct config *config);

#endif
