// SPDX-License-Identifier: GPL-2.0
/* The list of services. A configuration that asks for one that is left out is told so. */
#include "admin/global.h"
#include "services.h"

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
