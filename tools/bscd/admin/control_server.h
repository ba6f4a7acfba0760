/* SPDX-License-Identifier: GPL-2.0 */
/* The control socket: one request and its answer on each connection. */
#ifndef BSCD_CONTROL_SERVER_H
#define BSCD_CONTROL_SERVER_H

#include "section/section.h"

#define CONTROL_CLIENTS_MAX	32
#define CONTROL_REQUEST_MS	5000

/* @path and @group, which may be empty, must outlive it. While it cannot listen, it retries. */
struct control_server *control_server_new(struct section *section, const char *path,
					  const char *group);
/* Takes NULL too. */
void control_server_free(struct control_server *server);

#endif
