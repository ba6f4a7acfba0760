// SPDX-License-Identifier: GPL-2.0
/*
 * This file joins good SECS-I blocks into messages, and decides each block's answer.
 *
 * A block gets ACK only if it has been stored, was stored before, or belongs to
 * a message over max_message. Any other gets NAK, so that its sender never
 * counts a lost message as sent.
 */

#include "secs1.h"

static void secs1_notify(struct secs1 *s, enum bsc_event_type type, int err,
			 const struct secs1_header *header)
{
	s->engine.host->event(s->station, type, err, (const u8 *)header);
}

static struct secs1_open *secs1_find_open(struct secs1 *s, const struct secs1_header *header)
{
	unsigned int i;

	for (i = 0; i < s->open_count; i++)
		if (secs1_same_message(&s->open[i].header, header))
			return &s->open[i];
	return NULL;
}

static struct secs1_open *secs1_stalest_open(struct secs1 *s)
{
	struct secs1_open *stalest = s->open;
	unsigned int i;

	for (i = 1; i < s->open_count; i++)
		if (s->open[i].heard_at < stalest->heard_at)
			stalest = &s->open[i];
	return stalest;
}

/* Removes an open message from the table. The last entry moves into its place. */
static void secs1_close_open(struct secs1 *s, struct secs1_open *open)
{
	s->engine.host->discard(open->record);
	*open = s->open[--s->open_count];
}

static void secs1_abandon(struct secs1 *s, struct secs1_open *open, int err)
{
	if (secs1_same_message(&s->last.header, &open->header))
		s->last.state = SECS1_LAST_NONE;
	secs1_notify(s, BSC_EVENT_ABANDONED, err, &open->header);
	secs1_close_open(s, open);
}

/* Drops all that has been received and not accepted. */
void bsc_secs1_abandon_messages(struct secs1 *s, int err)
{
	while (s->open_count)
		secs1_abandon(s, secs1_stalest_open(s), err);
	if (s->last.state == SECS1_LAST_PENDING) {
		s->last.state = SECS1_LAST_NONE;
		s->station->verdict = BSC_VERDICT_NONE;
	}
}

/* Applies T4. Returns when it next runs out. */
u64 bsc_secs1_expire_messages(struct secs1 *s)
{
	while (s->open_count) {
		struct secs1_open *open = secs1_stalest_open(s);
		u64 deadline = bsc_after(open->heard_at, s->engine.params->t4);

		if (deadline > s->engine.now)
			return deadline;
		bsc_count(&s->engine, BSC_COUNT_T4_TIMEOUTS);
		secs1_abandon(s, open, -ETIMEDOUT);
	}
	return BSC_NEVER;
}

/*
 * Acts on the program's verdict on the last block, and returns that block's answer. If we
 * cannot answer now, an acceptance is remembered, and the block gets its ACK when it is
 * sent again.
 */
enum secs1_answer bsc_secs1_take_verdict(struct secs1 *s, bool can_answer)
{
	struct secs1_last *last = &s->last;

	if (last->state == SECS1_LAST_PENDING) {
		u8 verdict = s->station->verdict;

		if (verdict == BSC_VERDICT_PENDING)
			return SECS1_ANSWER_LATER;
		s->station->verdict = BSC_VERDICT_NONE;
		last->state = SECS1_LAST_NONE;
		if (verdict == BSC_VERDICT_ACCEPTED) {
			last->state = SECS1_LAST_CONFIRMED;
			bsc_count(&s->engine, BSC_COUNT_RX_BLOCKS);
		}
	}
	if (last->state == SECS1_LAST_CONFIRMED && can_answer)
		last->state = SECS1_LAST_ACCEPTED;
	return last->state == SECS1_LAST_NONE ? SECS1_ANSWER_NAK : SECS1_ANSWER_ACK;
}

static enum secs1_answer secs1_remember(struct secs1 *s, const struct secs1_block *block,
					bool pending)
{
	s->last = (struct secs1_last){
		.state = pending ? SECS1_LAST_PENDING : SECS1_LAST_ACCEPTED,
		.header = block->header,
		.checksum = secs1_checksum(block),
		.length = block->length,
	};
	if (pending)
		return SECS1_ANSWER_LATER;
	bsc_count(&s->engine, BSC_COUNT_RX_BLOCKS);
	return SECS1_ANSWER_ACK;
}

/* Adds @len bytes of the next block. Returns false, with nothing changed, for lack of memory. */
static bool secs1_store(struct secs1 *s, struct secs1_open *open, const u8 *data, size_t len)
{
	const struct bsc_host_ops *host = s->engine.host;

	if (open->len + len > s->engine.params->max_message) {
		host->discard(open->record);
		open->record = NULL;
	} else if (len && host->append(s->station, &open->record, data, len)) {
		return false;
	}
	open->len += len;
	open->next++;
	open->heard_at = s->engine.now;
	return true;
}

/* Hands a whole message over. Returns whether its ACK has to wait. */
static bool secs1_deliver(struct secs1 *s, struct secs1_open *open)
{
	struct bsc_delivery delivery = {
		.last = true,
		.confirm = s->station->confirm != BSC_CONFIRM_OFF,
	};

	if (!open->record) {
		secs1_notify(s, BSC_EVENT_OVERSIZED, -EMSGSIZE, &open->header);
		return false;
	}
	s->engine.host->deliver(s->station, open->record, &delivery);
	open->record = NULL;
	return delivery.confirm;
}

static enum secs1_answer secs1_first_block(struct secs1 *s, const struct secs1_block *block,
					   struct secs1_open *old)
{
	struct secs1_open fresh = { .header = block->header, .next = 1 };
	bool restart = old && secs1_same_header(&old->header, &block->header);

	if (!secs1_store(s, &fresh, (const u8 *)block + 1, block->length))
		return SECS1_ANSWER_NAK;

	if (restart)
		secs1_close_open(s, old);
	else if (old)
		secs1_abandon(s, old, -EPROTO);
	if (secs1_is_last(&block->header))
		return secs1_remember(s, block, secs1_deliver(s, &fresh));

	if (s->open_count == SECS1_MAX_OPEN)
		secs1_abandon(s, secs1_stalest_open(s), -ENOBUFS);
	s->open[s->open_count++] = fresh;
	if (!restart)
		secs1_notify(s, BSC_EVENT_BEGUN, 0, &block->header);
	return secs1_remember(s, block, false);
}

static enum secs1_answer secs1_later_block(struct secs1 *s, const struct secs1_block *block,
					   struct secs1_open *open)
{
	bool pending = false;

	if (!open) {
		bsc_count(&s->engine, BSC_COUNT_STRAY_BLOCKS);
		return SECS1_ANSWER_NAK;
	}
	if (secs1_number(&block->header) != open->next) {
		secs1_abandon(s, open, -EPROTO);
		return SECS1_ANSWER_NAK;
	}
	if (!secs1_store(s, open, block->data, secs1_data_len(block)))
		return SECS1_ANSWER_NAK;

	if (secs1_is_last(&block->header)) {
		pending = secs1_deliver(s, open);
		secs1_close_open(s, open);
	}
	return secs1_remember(s, block, pending);
}

enum secs1_answer bsc_secs1_take_block(struct secs1 *s, const struct secs1_block *block)
{
	const struct secs1_header *header = &block->header;
	struct secs1_open *open = secs1_find_open(s, header);
	enum secs1_answer answer;

	if (!s->station)
		return SECS1_ANSWER_NAK;
	if (secs1_from_equipment(header) == secs1_is_equipment(s))
		bsc_count(&s->engine, BSC_COUNT_WRONG_DIRECTION);

	if (bsc_secs1_check_duplicate(s, block)) {
		bsc_count(&s->engine, BSC_COUNT_DUPLICATES);
		if (open)
			open->heard_at = s->engine.now;
		answer = bsc_secs1_take_verdict(s, true);
		if (answer == SECS1_ANSWER_ACK)
			secs1_notify(s, BSC_EVENT_DUPLICATE, 0, header);
		return answer;
	}

	/* The sender has given up on a block that still awaits its verdict. */
	if (bsc_secs1_take_verdict(s, false) == SECS1_ANSWER_LATER) {
		s->last.state = SECS1_LAST_NONE;
		s->station->verdict = BSC_VERDICT_NONE;
	}

	if (secs1_is_first(header))
		return secs1_first_block(s, block, open);
	return secs1_later_block(s, block, open);
}
