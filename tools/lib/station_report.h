/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BSC_LIB_STATION_REPORT_H
#define BSC_LIB_STATION_REPORT_H

#include <jansson.h>

#include "libbsc/link.h"

/*
 * Asks the kernel about the stations of @link, and returns the "stations" array of a status
 * report. The array is empty unless the line is multipoint.
 */
json_t *station_report(const struct link_info *link);

#endif
