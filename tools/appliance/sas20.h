/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BSC_APPLIANCE_SAS20_H
#define BSC_APPLIANCE_SAS20_H

#include "appliance.h"

/* Writes the remark that follows one of the switches S1 to S6, such as "<9600BPS><1STOP><PN>". */
void sas20_describe(const struct values *values, int setting, char text[APPLIANCE_VALUE_MAX]);

#endif
