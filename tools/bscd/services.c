// SPDX-License-Identifier: GPL-2.0
/*
 * The list of services. Each is a weak symbol, whose address is NULL if "make SERVICES=..." left
 * its folder out. A configuration that asks for such a service is then told exactly that.
 */
#include "admin/global.h"
#include "services.h"

extern const struct service hsms_service __weak;
extern const struct service io_service __weak;
extern const struct service console_service __weak;
extern const struct service tcp_service __weak;
extern const struct service serial_service __weak;

_Static_assert(offsetof(struct service, schema) == 0, "a missing service must give a NULL schema");

static const struct config_choice services[] = {
	{ "hsms", &hsms_service.schema },
	{ "io", &io_service.schema },
	{ "console", &console_service.schema },
	{ "tcp", &tcp_service.schema },
	{ "serial", &serial_service.schema },
	{ }
};

const struct config_schemas bscd_schemas = { &global_service.schema, services };
