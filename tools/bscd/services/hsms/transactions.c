// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>

#include "lib/alloc.h"
#include "transactions.h"

struct transaction {
	TAILQ_ENTRY(transaction) next;
	LIST_ENTRY(transaction) chain;
	struct transaction_list *list;
	uint64_t deadline;
	uint32_t epoch;
	bool answering;
	struct secs_header primary;
};

static struct transaction_bucket *bucket(struct transactions *table,
					 const struct secs_header *header)
{
	const uint8_t *system = header->system;

	return &table->buckets[(system[0] ^ system[1] ^ system[2] ^ system[3]) %
			       TRANSACTIONS_BUCKETS];
}

static void unlist(struct transaction *transaction)
{
	TAILQ_REMOVE(&transaction->list->queue, transaction, next);
	transaction->list->count--;
}

static void forget(struct transaction *transaction)
{
	unlist(transaction);
	LIST_REMOVE(transaction, chain);
	free(transaction);
}

static void enlist(struct transaction_list *list, struct transaction *transaction,
		   unsigned int limit)
{
	if (list->count == limit)
		forget(TAILQ_FIRST(&list->queue));
	TAILQ_INSERT_TAIL(&list->queue, transaction, next);
	list->count++;
	transaction->list = list;
}

static void lapse(struct transactions *table, struct transaction *transaction)
{
	unlist(transaction);
	enlist(&table->lapsed, transaction, TRANSACTIONS_LAPSED_MAX);
	if (!table->open.count)
		timer_stop(&table->timer);
}

static void expire(void *arg)
{
	struct transactions *table = arg;
	struct transaction *first;
	uint64_t now = loop_now();

	while ((first = TAILQ_FIRST(&table->open.queue)) && first->deadline <= now) {
		struct secs_header primary = first->primary;

		lapse(table, first);
		table->timed_out(&primary, table->arg);
	}
	if (first)
		timer_start(&table->timer, first->deadline - now);
}

void transactions_init(struct transactions *table, uint32_t t3,
		       void (*timed_out)(const struct secs_header *primary, void *arg), void *arg)
{
	*table = (struct transactions){ .t3 = t3, .timed_out = timed_out, .arg = arg };
	TAILQ_INIT(&table->open.queue);
	TAILQ_INIT(&table->lapsed.queue);
	timer_init(&table->timer, expire, table);
}

void transactions_clear(struct transactions *table)
{
	timer_stop(&table->timer);
	while (table->open.count)
		forget(TAILQ_FIRST(&table->open.queue));
	while (table->lapsed.count)
		forget(TAILQ_FIRST(&table->lapsed.queue));
}

static bool same_transaction(const struct secs_header *a, const struct secs_header *b)
{
	return secs_system(a) == secs_system(b) && secs_stream(a) == secs_stream(b);
}

/*
 * A host that starts again often starts its system bytes again too. A reply then
 * goes to the oldest primary that is still within its T3; one that is past it,
 * or that the same connection has repeated, gives way to its successor.
 */
void transactions_add(struct transactions *table, const struct secs_header *primary,
		      uint32_t epoch, bool timed)
{
	struct transaction_bucket *head = bucket(table, primary);
	struct transaction *transaction, *next;

	for (transaction = LIST_FIRST(head); transaction; transaction = next) {
		next = LIST_NEXT(transaction, chain);
		if (same_transaction(&transaction->primary, primary) && !transaction->answering &&
		    (transaction->list == &table->lapsed || transaction->epoch == epoch))
			forget(transaction);
	}

	transaction = zalloc(sizeof(*transaction));
	transaction->primary = *primary;
	transaction->epoch = epoch;
	transaction->deadline = loop_now() + table->t3;
	LIST_INSERT_HEAD(head, transaction, chain);
	if (!timed) {
		enlist(&table->lapsed, transaction, TRANSACTIONS_LAPSED_MAX);
		return;
	}
	enlist(&table->open, transaction, TRANSACTIONS_OPEN_MAX);
	if (!timer_running(&table->timer))
		timer_start(&table->timer, table->t3);
}

static struct transaction *find(struct transactions *table, const struct secs_header *reply)
{
	struct transaction *transaction, *oldest = NULL;

	LIST_FOREACH(transaction, bucket(table, reply), chain)
		if (same_transaction(&transaction->primary, reply) &&
		    (!reply->function || reply->function == transaction->primary.function + 1))
			oldest = transaction;
	return oldest;
}

void transactions_answering(struct transactions *table, const struct secs_header *reply,
			    bool arriving)
{
	struct transaction *transaction = find(table, reply);

	if (!transaction)
		return;
	transaction->answering = arriving;
	lapse(table, transaction);
}

uint32_t transactions_answered(struct transactions *table, const struct secs_header *reply)
{
	struct transaction *transaction = find(table, reply);
	uint32_t epoch;

	if (!transaction)
		return 0;
	epoch = transaction->epoch;
	forget(transaction);
	if (!table->open.count)
		timer_stop(&table->timer);
	return epoch;
}
