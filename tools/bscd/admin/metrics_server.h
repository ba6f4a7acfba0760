/* SPDX-License-Identifier: GPL-2.0 */
/*
 * This server answers GET /metrics, once on each connection. libevent's HTTP server must have the
 * socket to itself, and so could not use our listener and its TLS.
 */
#ifndef BSCD_METRICS_SERVER_H
#define BSCD_METRICS_SERVER_H

#include "net/endpoint.h"

/* One more connection pushes out the oldest. */
#define METRICS_CLIENTS_MAX	16
#define METRICS_TIMEOUT_MS	10000

/* @settings must outlive it. */
struct metrics_server *metrics_server_new(struct section *section,
					  const struct endpoint_settings *settings);
/* Takes NULL too. */
void metrics_server_free(struct metrics_server *server);

#endif
