/* SPDX-License-Identifier: GPL-2.0 */
/* Framing reads and writes the HSMS messages of one TCP connection, and watches T8. */
#ifndef BSCD_HSMS_FRAMING_H
#define BSCD_HSMS_FRAMING_H

#include "parser.h"
#include "settings.h"

/* We stop reading from a peer that has this many short messages of ours waiting for it. */
#define FRAMING_UNREAD_MAX	65536

/**
 * enum framing_verdict - what to do with a message whose header has arrived
 * @FRAMING_SKIP: pass over its body
 * @FRAMING_KEEP: collect its body, and hand the message over
 * @FRAMING_WAIT: read nothing more, and offer the header again in framing_resume()
 * @FRAMING_GONE: the owner has stopped the framing, which may have been freed
 */
enum framing_verdict {
	FRAMING_SKIP,
	FRAMING_KEEP,
	FRAMING_WAIT,
	FRAMING_GONE,
};

struct framing;

/**
 * struct framing_ops - what the owner is told
 * @header: a message of @len bytes has begun
 * @message: a message that was kept is whole; or there was no memory, and @message is NULL
 * @lost: the connection is ending, and this data message will not be handed over
 * @broken: the peer has broken the framing or T8. The owner must stop the framing.
 * @progressed: connection_await_ack() has been satisfied, or the output has drained
 * @behind_changed: @behind_since of the framing has been set or cleared
 * @closed: the connection is over, with an errno or 0. The owner must stop the framing.
 */
struct framing_ops {
	enum framing_verdict (*header)(struct framing *framing, const struct secs_header *header,
				       uint32_t len);
	void (*message)(struct framing *framing, const struct secs_header *header,
			struct message *message);
	void (*lost)(struct framing *framing, const struct secs_header *header);
	void (*broken)(struct framing *framing, enum hsms_counter counter, const char *why);
	void (*progressed)(struct framing *framing);
	void (*behind_changed)(struct framing *framing);
	void (*closed)(struct framing *framing, int err);
};

/**
 * struct framing - the owner may read the first three fields
 * @conn: the connection, which the owner closes
 * @parser: says whether a message is incomplete
 * @behind_since: when a message first had to wait, or 0 once we have caught up with the peer.
 *	What is read in between counts as having arrived then, since TCP does not tell.
 * @ops: the owner's callbacks
 * @t8_ms: points to the setting
 * @t8: runs while a message is incomplete and we are reading
 * @caught_up: ends the time of being behind, once the connection has stayed empty
 * @emptied_at: when the connection first ran empty since a data message had to wait, or 0
 * @data_waited: a data message has had to wait since @behind_since
 * @verdict: the owner's verdict on the present message
 * @unread: short messages that were written while earlier output was still waiting
 */
struct framing {
	struct connection *conn;
	struct hsms_parser parser;
	uint64_t behind_since;

	const struct framing_ops *ops;
	const uint32_t *t8_ms;
	struct timer t8, caught_up;
	uint64_t emptied_at;
	bool data_waited;
	enum framing_verdict verdict;
	unsigned int unread;
};

/* @framing must be zeroed. */
void framing_start(struct framing *framing, struct connection *conn, const struct framing_ops *ops,
		   const uint32_t *t8_ms);
void framing_stop(struct framing *framing);
void framing_resume(struct framing *framing);

/* Reports the incomplete data message as lost, if it was wanted. Returns whether there was one. */
bool framing_give_up(struct framing *framing);
/*
 * These two empty a connection that is ending, and must not be called from inside @header. The
 * first reports each data message as lost, and returns whether there was one. The second offers
 * them as usual, until one would have to wait.
 */
bool framing_skip_rest(struct framing *framing);
void framing_take_rest(struct framing *framing);

/* Takes over @message. */
void framing_send(struct framing *framing, struct message *message);
void framing_send_header(struct framing *framing, const struct secs_header *header);

#endif
