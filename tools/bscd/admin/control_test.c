// SPDX-License-Identifier: GPL-2.0
#include "admin/control_test.h"
#include "section/service.h"

static void tested(const char *why, void *conn)
{
	control_finish(conn, json_pack("{sb,ss?}", "delivered", !why, "reason", why));
}

void control_send_test(struct connection *conn, const struct section *section,
		       const json_t *request)
{
	const char *why = "only a section with service = tcp has a test text";

	if (section && !section->instance)
		why = SECTION_STARTING;
	else if (section && section->service->send_test)
		why = section->service->send_test(section->instance, tested, conn);
	if (why)
		tested(why, conn);
	else
		connection_start(conn, NULL, NULL);
}
