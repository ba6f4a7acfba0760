/* SPDX-License-Identifier: GPL-2.0 */
/* Each connection to the control socket carries one request and its answer. */
#ifndef BSCD_CONTROL_SERVER_H
#define BSCD_CONTROL_SERVER_H

#include "admin/control_commands.h"
#include "section/section.h"

#define CONTROL_CLIENTS_MAX	32
#define CONTROL_REQUEST_MS	5000

/*
 * @path and @group must outlive the server, which retries while it cannot listen. @group may be
 * empty.
 */
struct control_server *control_server_new(struct section *section, const char *path,
					  const char *group, enum control_scope scope);
/* @server may be NULL. */
void control_server_free(struct control_server *server);

#endif
