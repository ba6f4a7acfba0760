/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BSC_APPLIANCE_ENET_SH2_H
#define BSC_APPLIANCE_ENET_SH2_H

#include "appliance.h"

/* CH0 and CH1 are the SECS page of lines 0 and 1, and CH2 and CH3 their HSMS page. */
enum sh2_page {
	SH2_CONF,
	SH2_SECS,
	SH2_HSMS,
};

#endif
