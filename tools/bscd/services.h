/* SPDX-License-Identifier: GPL-2.0 */
/* The services that this daemon knows of, for daemon_init() and config_validate(). */
#ifndef BSCD_SERVICES_H
#define BSCD_SERVICES_H

#include "section/service.h"

/* The address of a weak symbol is NULL if "make SERVICES=..." left its folder out. */
extern const struct service hsms_service __weak;
extern const struct service io_service __weak;
extern const struct service console_service __weak;
extern const struct service tcp_service __weak;
extern const struct service serial_service __weak;

extern const struct config_schemas bscd_schemas;

#endif
