// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>

#include "lib/alloc.h"
#include "transactions.h"

#define FNV_OFFSET	0xcbf29ce484222325
#define FNV_PRIME	0x100000001b3

/**
 * struct transaction - one request
 * @next: links it into @list
 * @by_system: links it into a bucket
 * @by_asked: links it into another if it has been renumbered
 * @request: what the owner may know
 * @list: says what state it is in
 * @since: when its T3 started; before that, when it was sent
 * @digest: tells it from a request with other content
 * @answering: its reply is arriving
 */
struct transaction {
	TAILQ_ENTRY(transaction) next;
	LIST_ENTRY(transaction) by_system, by_asked;
	struct request request;
	struct transaction_list *list;
	uint64_t since, digest;
	bool answering;
};

static unsigned int bucket(uint32_t system)
{
	return (system ^ system >> 8 ^ system >> 16 ^ system >> 24) % TRANSACTIONS_BUCKETS;
}

static uint32_t system_of(const struct transaction *transaction)
{
	return secs_system(&transaction->request.header);
}

/* This is FNV-1a over the header and the body. */
static uint64_t digest_of(const struct message *message)
{
	const uint8_t *bytes = (const uint8_t *)message + offsetof(struct message, header);
	uint64_t digest = FNV_OFFSET;

	for (uint32_t i = 0; i < message->len; i++)
		digest = (digest ^ bytes[i]) * FNV_PRIME;
	return digest;
}

static void unlist(struct transactions *table, struct transaction *transaction)
{
	TAILQ_REMOVE(&transaction->list->queue, transaction, next);
	if (!--transaction->list->count && transaction->list == &table->open)
		timer_stop(&table->timer);
}

static void enlist(struct transaction_list *list, struct transaction *transaction)
{
	TAILQ_INSERT_TAIL(&list->queue, transaction, next);
	list->count++;
	transaction->list = list;
}

static void insert(struct transactions *table, struct transaction *transaction)
{
	uint32_t system = system_of(transaction), asked = transaction->request.asked;

	if (system != asked)
		LIST_INSERT_HEAD(&table->by_asked[bucket(asked)], transaction, by_asked);
	LIST_INSERT_HEAD(&table->by_system[bucket(system)], transaction, by_system);
	enlist(&table->sending, transaction);
}

static void forget(struct transactions *table, struct transaction *transaction)
{
	unlist(table, transaction);
	LIST_REMOVE(transaction, by_system);
	if (system_of(transaction) != transaction->request.asked)
		LIST_REMOVE(transaction, by_asked);
	free(transaction);
}

static void move(struct transactions *table, struct transaction *transaction,
		 struct transaction_list *list, unsigned int limit)
{
	unlist(table, transaction);
	if (list->count == limit)
		forget(table, TAILQ_FIRST(&list->queue));
	enlist(list, transaction);
}

static void lapse(struct transactions *table, struct transaction *transaction)
{
	move(table, transaction, &table->lapsed, TRANSACTIONS_LAPSED_MAX);
}

static void expire(void *arg)
{
	struct transactions *table = arg;
	struct transaction *first;
	uint64_t now = loop_now();

	while ((first = TAILQ_FIRST(&table->open.queue)) && now - first->since >= *table->t3) {
		lapse(table, first);
		table->ended(&first->request, REQUEST_TIMED_OUT, now - first->since, table->arg);
	}
	if (first)
		timer_start(&table->timer, first->since + *table->t3 - now);
}

void transactions_init(struct transactions *table, const uint32_t *t3, request_ended_fn *ended,
		       void *arg)
{
	*table = (struct transactions){ .t3 = t3, .ended = ended, .arg = arg };
	TAILQ_INIT(&table->sending.queue);
	TAILQ_INIT(&table->open.queue);
	TAILQ_INIT(&table->lapsed.queue);
	timer_init(&table->timer, expire, table);
}

static void forget_all(struct transactions *table, struct transaction_list *list)
{
	while (list->count)
		forget(table, TAILQ_FIRST(&list->queue));
}

void transactions_clear(struct transactions *table)
{
	forget_all(table, &table->sending);
	forget_all(table, &table->open);
	forget_all(table, &table->lapsed);
}

void transactions_t3_changed(struct transactions *table)
{
	if (table->open.count)
		timer_start(&table->timer, 0);
}

static bool reply_is_due(const struct transactions *table, const struct transaction *transaction)
{
	return transaction->list == &table->sending || transaction->answering ||
	       loop_now() - transaction->since < *table->t3;
}

/*
 * Returns whether a reply to @old could pass for the answer to @new. A sender that is still the
 * same can tell replies apart by their stream and function, and some never vary their system bytes.
 */
static bool is_confusable(const struct transaction *old, const struct transaction *new)
{
	return old->digest != new->digest &&
	       (old->request.epoch != new->request.epoch ||
		secs_same_function(&old->request.header, &new->request.header));
}

bool transactions_add(struct transactions *table, struct message *message, uint32_t epoch)
{
	struct transaction *new = zalloc(sizeof(*new)), *old;
	uint32_t asked = secs_system(&message->header);
	bool renumber = message->mistakable;

	new->request = (struct request){ message->header, asked, epoch, ++table->last_number };
	new->digest = digest_of(message);
	new->since = loop_now();

	LIST_FOREACH(old, &table->by_asked[bucket(asked)], by_asked)
		if (old->request.asked == asked && is_confusable(old, new))
			old->request.superseded = true;
	LIST_FOREACH(old, &table->by_system[bucket(asked)], by_system) {
		if (system_of(old) != asked || !is_confusable(old, new))
			continue;
		old->request.superseded |= old->request.asked == asked;
		renumber |= reply_is_due(table, old);
	}

	while (renumber && secs_system(&message->header) == asked)
		secs_own_system(&message->header);
	new->request.header = message->header;
	insert(table, new);
	return renumber;
}

/* Returns NULL if the request is no longer on its way, because its reply has overtaken its ACK. */
static struct transaction *first_sent(struct transactions *table, const struct secs_header *header)
{
	struct transaction *first = TAILQ_FIRST(&table->sending.queue);

	return first && !memcmp(&first->request.header, header, sizeof(*header)) ? first : NULL;
}

/*
 * From now on a reply with these system bytes is not for a request past T3, and goes to @new before
 * an identical request. That one may still get a reply too, so it is kept.
 */
static void retire_predecessors(struct transactions *table, const struct transaction *new)
{
	struct transaction *old, *next, *repeated = NULL;

	for (old = LIST_FIRST(&table->by_system[bucket(system_of(new))]); old; old = next) {
		next = LIST_NEXT(old, by_system);
		if (system_of(old) != system_of(new) || old->list == &table->sending ||
		    secs_stream(&old->request.header) != secs_stream(&new->request.header))
			continue;
		if (old->digest == new->digest)
			old->answering = false;
		if (!reply_is_due(table, old))
			forget(table, old);
		else if (old->list == &table->open && old->digest == new->digest &&
			 old->request.epoch == new->request.epoch)
			repeated = old;
	}
	/* A sender that has repeated a request waits for one reply, so one T3 runs. */
	if (repeated)
		lapse(table, repeated);
}

void transactions_delivered(struct transactions *table, const struct secs_header *header,
			    uint64_t record)
{
	struct transaction *transaction = first_sent(table, header);

	if (!transaction)
		return;
	retire_predecessors(table, transaction);
	transaction->request.record = record;
	transaction->since = loop_now();
	move(table, transaction, &table->open, TRANSACTIONS_OPEN_MAX);
	if (!timer_running(&table->timer))
		timer_start(&table->timer, *table->t3);
}

void transactions_failed(struct transactions *table, const struct secs_header *header,
			 bool started, uint64_t record)
{
	struct transaction *transaction = first_sent(table, header);

	if (transaction && started) {
		transaction->request.record = record;
		transaction->since = loop_now();
		lapse(table, transaction);
	} else if (transaction) {
		forget(table, transaction);
	}
}

/* A request that is known to have arrived is a likelier match than one that is on its way. */
static int likelihood(const struct transactions *table, const struct transaction *transaction)
{
	if (transaction->answering)
		return 3;
	return transaction->list == &table->sending ? 1 : 2;
}

/* Among equally likely requests this returns the newest. A @function of -1 matches any. */
static struct transaction *find(struct transactions *table, const struct secs_header *header,
				int function)
{
	struct transaction *transaction, *best = NULL;
	uint32_t system = secs_system(header);

	LIST_FOREACH(transaction, &table->by_system[bucket(system)], by_system) {
		const struct secs_header *request = &transaction->request.header;

		if (secs_system(request) != system || secs_stream(request) != secs_stream(header) ||
		    (function >= 0 && request->function != function))
			continue;
		if (!best || likelihood(table, transaction) > likelihood(table, best))
			best = transaction;
	}
	return best;
}

static struct transaction *stop_t3(struct transactions *table, const struct secs_header *reply)
{
	struct transaction *transaction = find(table, reply, reply->function - 1);

	if (transaction && transaction->list != &table->lapsed) {
		lapse(table, transaction);
		table->ended(&transaction->request,
			     reply->function ? REQUEST_ANSWERED : REQUEST_ABORTED,
			     loop_now() - transaction->since, table->arg);
	}
	return transaction;
}

void transactions_answering(struct transactions *table, const struct secs_header *reply,
			    bool arriving)
{
	struct transaction *transaction = stop_t3(table, reply);

	if (transaction)
		transaction->answering = arriving;
}

bool transactions_answered(struct transactions *table, const struct secs_header *reply,
			   struct request *request)
{
	struct transaction *transaction = stop_t3(table, reply);

	if (!transaction)
		return false;
	*request = transaction->request;
	forget(table, transaction);
	return true;
}

void transactions_reopen(struct transactions *table, const struct secs_header *reply,
			 uint32_t asked, uint32_t epoch)
{
	struct transaction *transaction = zalloc(sizeof(*transaction));

	transaction->request = (struct request){ *reply, asked, epoch };
	transaction->request.header.function--;
	transaction->since = loop_now();
	insert(table, transaction);
	lapse(table, transaction);
}

const struct request *transactions_peek(struct transactions *table,
					const struct secs_header *reply)
{
	const struct transaction *transaction = find(table, reply, reply->function - 1);

	return transaction ? &transaction->request : NULL;
}

const struct request *transactions_find(struct transactions *table,
					const struct secs_header *header)
{
	const struct transaction *transaction = find(table, header, header->function);

	return transaction ? &transaction->request : NULL;
}
