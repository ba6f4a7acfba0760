/* SPDX-License-Identifier: GPL-2.0 */
/* What surrounds the HSMS gateway, with no I/O: the clock, TCP and the line. */
#ifndef FUZZ_HSMS_WORLD_H
#define FUZZ_HSMS_WORLD_H

#include "services/hsms/outbox.h"
#include "services/hsms/settings.h"

#define CONNECTIONS_MAX	20
#define TIMERS_MAX	(2 * CONNECTIONS_MAX + 16)

/**
 * struct connection - a peer, as the script plays it
 * @unchecked: what it has sent, from the first frame that has not been accounted for
 * @request: the system bytes of our last control request
 * @stalled: it does not read, so that @sent stays behind @written
 * @granted: it got Select.rsp with status 0
 * @asked: it got Select.req
 * @hung_up: it has closed, which only connection_hung_up() shows so far
 */
struct connection {
	const struct connection_ops *ops;
	void *arg;
	struct evbuffer *input, *unchecked;
	uint64_t read, written, sent, acked, awaited;
	uint8_t request[4];
	bool paused, awaiting, stalled, granted, asked, hung_up;
};

/* @accepted and @dialled are NULL unless the gateway waits for that call. */
extern struct world {
	uint64_t now;
	struct {
		struct timer *timer;
		uint64_t due;
	} timers[TIMERS_MAX];
	struct connection *connections[CONNECTIONS_MAX];
	listener_accepted_fn *accepted;
	dial_done_fn *dialled;
	void *session;
	struct pump *pump;
	bool withdrawing;
	unsigned int troubles, open_records;
	struct line line;
} world;

/* NULL if there are too many. */
struct connection *world_connection(void);
/* Moves the clock to the next timer, if there is one, and runs it. */
bool world_expire(void);
/* Gives the message that the line has, if there is one, its outcome. */
void world_outcome(int err, bool started);

/* For the target to judge. */
void seen_on_tcp(struct connection *conn, const uint8_t *frame, size_t len);
void seen_in_outbox(const struct message *message);
void seen_on_line(const struct secs_header *header);
void seen_confirmation(uint32_t ticket, bool accept);

#endif
