/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The primaries that one side has been given and has not answered, with T3.
 *
 * One whose T3 is over is kept a while longer as "lapsed", so that a late reply
 * can still be traced to the connection that asked for it.
 */
#ifndef BSCD_HSMS_TRANSACTIONS_H
#define BSCD_HSMS_TRANSACTIONS_H

#include "base/loop.h"
#include "message.h"

/* Past these the oldest is forgotten. Its reply still passes; only its T3 is not watched. */
#define TRANSACTIONS_OPEN_MAX	65536
#define TRANSACTIONS_LAPSED_MAX	4096
#define TRANSACTIONS_BUCKETS	256

struct transaction;

struct transaction_list {
	TAILQ_HEAD(transaction_queue, transaction) queue;
	unsigned int count;
};

LIST_HEAD(transaction_bucket, transaction);

/* All share one T3, so @open is in the order of its deadlines and one timer serves. */
struct transactions {
	struct transaction_list open, lapsed;
	struct transaction_bucket buckets[TRANSACTIONS_BUCKETS];
	struct timer timer;
	uint32_t t3;
	void (*timed_out)(const struct secs_header *primary, void *arg);
	void *arg;
};

void transactions_init(struct transactions *table, uint32_t t3,
		       void (*timed_out)(const struct secs_header *primary, void *arg), void *arg);
void transactions_clear(struct transactions *table);

/* Without @timed it is lapsed from the start: the primary may or may not have arrived. */
void transactions_add(struct transactions *table, const struct secs_header *primary,
		      uint32_t epoch, bool timed);
/* A reply has begun to arrive, which ends its T3; or, without @arriving, has been abandoned. */
void transactions_answering(struct transactions *table, const struct secs_header *reply,
			    bool arriving);
/* Forgets what @reply answers, and returns its epoch, or 0 if it is not known. */
uint32_t transactions_answered(struct transactions *table, const struct secs_header *reply);

#endif
