/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What a service gives the daemon. A service is a folder with one
 * "const struct service NAME_service" and one line in services.def.
 */
#ifndef BSCD_SERVICE_H
#define BSCD_SERVICE_H

#include <stdbool.h>
#include <stddef.h>

#include "config/key.h"

struct config_check;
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

/**
 * struct service - one value of "service ="
 * @name: that value
 * @keys: ends with an empty entry; of two keys with one name, the first is used
 * @settings_size: of the structure that @keys fill. It holds no pointer, so
 *	that a reload can compare two of them byte by byte.
 * @check: optional. Runs once every key of the file has been read without a
 *	mistake. Reports keys that contradict each other with config_mistake(),
 *	and may fill in derived settings. Does no I/O.
 * @counters: ends with an empty entry; indexes section->counters
 * @start: returns the running service. It cannot fail: what is missing is
 *	retried, and shown with fault_set(). @settings stay valid until @stop.
 * @stop: frees everything. Never called from inside one of the service's own
 *	callbacks.
 * @status: fills in @status, whose strings must last until the loop runs again
 */
struct service {
	const char *name;
	const struct key *keys;
	size_t settings_size;
	void (*check)(struct config_check *check, void *settings);
	const struct counter *counters;
	void *(*start)(struct section *section, const void *settings);
	void (*stop)(void *instance);
	void (*status)(void *instance, struct service_status *status);
};

/* Ends with NULL. */
extern const struct service *const services[];

/* Stands for [bscd], which has no "service" key. */
extern const struct service global_service;

#endif
