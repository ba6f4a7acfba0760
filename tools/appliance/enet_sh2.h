/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BSC_APPLIANCE_ENET_SH2_H
#define BSC_APPLIANCE_ENET_SH2_H

#include "appliance.h"

/*
 * On the Enet-SH2, CH0 and CH1 are the SECS pages of lines 0 and 1. CH2 and CH3 are their HSMS
 * pages.
 */
enum sh2_page {
	SH2_CONF,
	SH2_SECS,
	SH2_HSMS,
};

#endif
