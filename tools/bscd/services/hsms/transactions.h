/* SPDX-License-Identifier: GPL-2.0 */
/*
 * This table holds the requests that one side has been given and has not answered, and watches T3.
 *
 * A program that starts again often counts its system bytes from 1 again. While an old request is
 * within T3, a different one with its system bytes therefore crosses under bytes of our own, so
 * that each reply can be traced to the request that it answers. A request is remembered for a
 * while after its T3, for the same purpose.
 */
#ifndef BSCD_HSMS_TRANSACTIONS_H
#define BSCD_HSMS_TRANSACTIONS_H

#include "base/loop.h"
#include "message.h"

/* Past these limits the oldest request is forgotten. Its reply still passes. */
#define TRANSACTIONS_OPEN_MAX	65536
#define TRANSACTIONS_LAPSED_MAX	4096
#define TRANSACTIONS_BUCKETS	256

/**
 * struct request - a primary message with the W bit
 * @header: as the side that owes the reply gets it
 * @asked: the system bytes that its sender gave it
 * @epoch: the selection that it belongs to
 * @number: counts the table's requests from 1
 * @record: its number in the journal, or 0
 * @superseded: its sender, or a successor, has since used @asked for something else
 */
struct request {
	struct secs_header header;
	uint32_t asked;
	uint32_t epoch;
	uint64_t number, record;
	bool superseded;
};

enum request_end { REQUEST_ANSWERED, REQUEST_ABORTED, REQUEST_TIMED_OUT };

/* This is called when a request's T3 stops or runs out, after @ms. It must not use the table. */
typedef void request_ended_fn(const struct request *request, enum request_end end, uint64_t ms,
			      void *arg);

struct transaction;

struct transaction_list {
	TAILQ_HEAD(transaction_queue, transaction) queue;
	unsigned int count;
};

LIST_HEAD(transaction_bucket, transaction);

/**
 * struct transactions - all of its fields are private
 * @sending: the requests that are on their way. The owner bounds them.
 * @open: those whose T3 runs. All share one T3, so they are in the order of their deadlines.
 * @lapsed: those whose T3 is over, or has been stopped by the beginning of their reply
 * @by_system: finds a request by the system bytes in its header
 * @by_asked: finds a renumbered request by the system bytes that its sender gave it
 * @timer: expires at the first deadline
 * @t3: points to the setting
 * @last_number: of the latest request
 * @ended: tells the owner
 * @arg: its last argument
 */
struct transactions {
	struct transaction_list sending, open, lapsed;
	struct transaction_bucket by_system[TRANSACTIONS_BUCKETS], by_asked[TRANSACTIONS_BUCKETS];
	struct timer timer;
	const uint32_t *t3;
	uint64_t last_number;
	request_ended_fn *ended;
	void *arg;
};

void transactions_init(struct transactions *table, const uint32_t *t3, request_ended_fn *ended,
		       void *arg);
void transactions_clear(struct transactions *table);
void transactions_t3_changed(struct transactions *table);

/*
 * Records a request that is about to be sent. Returns whether it had to be renumbered, which is
 * done in its header. One of the next two calls must follow, in the order of sending.
 */
bool transactions_add(struct transactions *table, struct message *message, uint32_t epoch);
/* The request has arrived, and its T3 starts. */
void transactions_delivered(struct transactions *table, const struct secs_header *header,
			    uint64_t record);
/* The request has failed. If it had @started, it may have arrived all the same. */
void transactions_failed(struct transactions *table, const struct secs_header *header,
			 bool started, uint64_t record);

/* A reply has begun to arrive, which stops T3; or, without @arriving, it has been abandoned. */
void transactions_answering(struct transactions *table, const struct secs_header *reply,
			    bool arriving);
/* Moves the request that @reply answers into @request. Returns false if none is known. */
bool transactions_answered(struct transactions *table, const struct secs_header *reply,
			   struct request *request);
/* The sender of @reply got no ACK and may repeat it, so its request is remembered again. */
void transactions_reopen(struct transactions *table, const struct secs_header *reply,
			 uint32_t asked, uint32_t epoch);
/* Returns the request that @reply would answer, or NULL. */
const struct request *transactions_peek(struct transactions *table,
					const struct secs_header *reply);
/* Returns the request with this stream, function and system bytes, or NULL. */
const struct request *transactions_find(struct transactions *table,
					const struct secs_header *header);

#endif
