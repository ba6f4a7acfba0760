/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What a service gives the daemon. A service is a folder under services/ that defines one
 * "const struct service NAME_service", and is named in services.h and services.c.
 */
#ifndef BSCD_SERVICE_H
#define BSCD_SERVICE_H

#include <stdbool.h>
#include <stddef.h>

#include "config/config.h"
#include "config/schema.h"

struct question;
struct section;

/* The name is public: it appears in the status and, with "_total", in the metrics. */
struct counter {
	const char *name;
	const char *help;
};

/**
 * struct service_status - how a service is doing, in its own words
 * @state: one lower-case word, such as "listening" or "selected"
 * @peer: the address of the TCP peer, or NULL
 * @ready: traffic can pass, as far as the service's own side goes
 */
struct service_status {
	const char *state;
	const char *peer;
	bool ready;
};

/* @why is NULL if the far end has acknowledged the test text. */
typedef void service_tested_fn(const char *why, void *arg);

/**
 * struct service - one value of "service ="
 * @schema: its name and its keys
 * @counters: ends with an empty entry; indexes section->counters
 * @start: returns the running service. It cannot fail: what is missing is
 *	retried, and shown with fault_set(). @settings stay valid until @stop.
 * @stop: frees everything. Never called from inside one of the service's own
 *	callbacks.
 * @status: fills in @status, whose strings must last until the loop runs again
 * @ask: optional. Takes on a question and returns NULL, or returns why it cannot.
 * @forget: goes with @ask. The asker has left, and must not be called any more.
 * @send_test: optional. Starts to send a test text and returns NULL, or returns why it cannot. It
 *	then calls @tested once, later, and at the latest in @stop.
 */
struct service {
	struct config_schema schema;
	const struct counter *counters;
	void *(*start)(struct section *section, const void *settings);
	void (*stop)(void *instance);
	void (*status)(void *instance, struct service_status *status);
	const char *(*ask)(void *instance, struct question *question);
	void (*forget)(void *instance, struct question *question);
	const char *(*send_test)(void *instance, service_tested_fn *tested, void *arg);
};

/* Returns the service of a validated section. */
static inline const struct service *service_of(const struct config_section *section)
{
	return container_of(section->schema, const struct service, schema);
}

#endif
