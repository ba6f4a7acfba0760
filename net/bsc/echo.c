// SPDX-License-Identifier: GPL-2.0
/*
 * Many two-wire RS-485 transceivers hear their own transmission.
 *
 * With local_echo on, we keep each frame until it has come back, and take as many bytes out of the
 * input as were written. Bytes that differ are taken out too: the far end cannot have been heard
 * properly while we were sending, and the rest of our own frame must not pass for its reply.
 *
 * With local_echo off, we compare the start of each transmission with what arrives next. One match
 * proves nothing, since bids cross, and a control station follows a tributary's EOT with its own.
 * So only a run of them is counted, for the status to show.
 */

#include <linux/jhash.h>
#include <linux/overflow.h>

#include "line.h"

/* An echo may come this long after the frame has left, through an adapter or a terminal server. */
#define ECHO_LATENCY_MS	200
/* This many frames may wait for their echo. */
#define MAX_FRAMES	128
/* This many transmissions in a row must come back before we call that an echo. */
#define ECHO_RUN	3
/* This many bytes of the far end's may come among those of such a transmission. */
#define MAX_STRAYS	2
/* We answer a bisync frame without waiting for its pad, so that may come before our echo. */
#define TRAILING_PAD	0xff

/**
 * struct bsc_echo_frame - a frame that we expect to hear
 * @node: links it into the list of frames
 * @len: its length
 * @written: how many of its bytes the port has taken
 * @heard: how many bytes have been taken out of the input for it
 * @damaged: some of those were not the ones that we sent
 * @due: when we stop waiting for the rest; BSC_NEVER until it has been written whole
 * @data: its bytes
 */
struct bsc_echo_frame {
	struct list_head node;
	size_t len;
	size_t written;
	size_t heard;
	bool damaged;
	u64 due;
	u8 data[];
};

static struct bsc_line *bsc_echo_line(struct bsc_echo *echo)
{
	struct bsc_line *line = container_of(echo, struct bsc_line, port.echo);

	lockdep_assert_held(&line->lock);
	return line;
}

void bsc_echo_init(struct bsc_echo *echo)
{
	INIT_LIST_HEAD(&echo->frames);
}

static struct bsc_echo_frame *bsc_echo_oldest(struct bsc_echo *echo)
{
	return list_first_entry_or_null(&echo->frames, struct bsc_echo_frame, node);
}

static void bsc_echo_drop(struct bsc_echo *echo, struct bsc_echo_frame *frame)
{
	list_del(&frame->node);
	echo->count--;
	kvfree(frame);
}

/* Keeps a copy of a frame that is about to be written. Returns 0 or a negative errno. */
int bsc_echo_expect(struct bsc_echo *echo, const u8 *data, size_t len)
{
	struct bsc_echo_frame *frame;

	if (!bsc_echo_line(echo)->params.local_echo)
		return 0;
	if (echo->count == MAX_FRAMES)
		return -ENOBUFS;
	frame = kvmalloc(struct_size(frame, data, len), GFP_KERNEL);
	if (!frame)
		return -ENOMEM;
	*frame = (struct bsc_echo_frame){ .len = len, .due = BSC_NEVER };
	memcpy(frame->data, data, len);
	list_add_tail(&frame->node, &echo->frames);
	echo->count++;
	return 0;
}

/* The rest of the frame that was last given to bsc_echo_expect() will not be written. */
void bsc_echo_cancel_last(struct bsc_echo *echo)
{
	struct bsc_line *line = bsc_echo_line(echo);
	struct bsc_echo_frame *frame;

	if (!line->params.local_echo)
		return;
	frame = list_last_entry(&echo->frames, struct bsc_echo_frame, node);
	frame->len = frame->written;
	frame->due = bsc_after(line->port.busy_until, ECHO_LATENCY_MS);
	if (!frame->len)
		bsc_echo_drop(echo, frame);
}

/* Adds bytes that were written at @now to the sample. Their echo must come by @until. */
static void bsc_echo_take_sample(struct bsc_echo_watch *watch, const u8 *data, size_t len, u64 now,
				 u64 until)
{
	if (watch->len && now > watch->until) {
		watch->run = 0;
		watch->len = 0;
	}
	if (!watch->len) {
		watch->heard = 0;
		watch->strays = 0;
	}
	len = min_t(size_t, len, sizeof(watch->sample) - watch->len);
	memcpy(watch->sample + watch->len, data, len);
	watch->len += len;
	watch->until = until;
}

/* The port has taken the next @len bytes of one frame, which should have left by @sent_at. */
void bsc_echo_written(struct bsc_echo *echo, const u8 *data, size_t len, u64 sent_at)
{
	struct bsc_line *line = bsc_echo_line(echo);
	u64 due = bsc_after(sent_at, ECHO_LATENCY_MS);
	struct bsc_echo_frame *frame;

	if (!line->params.local_echo) {
		bsc_echo_take_sample(&echo->watch, data, len, line->now, due);
		return;
	}
	list_for_each_entry(frame, &echo->frames, node) {
		if (frame->written == frame->len)
			continue;
		frame->written += min(len, frame->len - frame->written);
		if (frame->written == frame->len)
			frame->due = due;
		return;
	}
}

/* The port is late, so what it has taken may not leave before @sent_at. */
void bsc_echo_postpone(struct bsc_echo *echo, u64 sent_at)
{
	struct bsc_echo_frame *frame;

	list_for_each_entry(frame, &echo->frames, node)
		frame->due = max(frame->due, bsc_after(sent_at, ECHO_LATENCY_MS));
}

static void bsc_echo_count_error(struct bsc_line *line)
{
	line->counters[BSC_COUNT_COLLISIONS]++;
	line->counters[BSC_COUNT_ECHO_ERRORS]++;
	line->dev->stats.collisions++;
}

/* The whole sample has come back. That counts as an echo once ECHO_RUN have in a row. */
static void bsc_echo_sample_returned(struct bsc_line *line, struct bsc_echo_watch *watch)
{
	bool polls = line->params.protocol == BSC_PROTOCOL_BISYNC &&
		     line->params.mode == BSC_MODE_CONTROL;
	u32 hash = jhash(watch->sample, watch->len, 0);

	/*
	 * The same frame again, amid other traffic, may be the far end's usual answer to it. But
	 * nobody answers a poll with a poll.
	 */
	if (hash != watch->last_hash || !watch->interrupted || polls) {
		if (watch->run < ECHO_RUN)
			watch->run++;
		if (watch->run == ECHO_RUN)
			line->counters[BSC_COUNT_ECHOES]++;
	}
	watch->last_hash = hash;
	watch->interrupted = false;
	watch->len = 0;
}

static void bsc_echo_compare_sample(struct bsc_line *line, struct bsc_echo_watch *watch,
				    const u8 *data, size_t len)
{
	for (; len && watch->len; data++, len--) {
		if (line->now <= watch->until && *data == watch->sample[watch->heard]) {
			if (++watch->heard == watch->len)
				bsc_echo_sample_returned(line, watch);
		} else if (watch->strays < MAX_STRAYS) {
			watch->strays++;
			watch->interrupted = true;
		} else {
			watch->run = 0;
			watch->len = 0;
		}
	}
	if (len)
		watch->interrupted = true;
}

/*
 * Returns how many of the first bytes that have arrived are our own. Sets *@damaged if they end a
 * frame that did not come back as it was sent.
 */
size_t bsc_echo_strip(struct bsc_echo *echo, const u8 *data, const u8 *flags, size_t len,
		      bool *damaged)
{
	struct bsc_line *line = bsc_echo_line(echo);
	struct bsc_echo_frame *frame;
	size_t i;

	if (!line->params.local_echo) {
		bsc_echo_compare_sample(line, &echo->watch, data, len);
		return 0;
	}
	for (i = 0; i < len; i++) {
		frame = bsc_echo_oldest(echo);
		if (!frame || frame->heard == frame->written)
			break;
		if ((flags && flags[i]) || data[i] != frame->data[frame->heard]) {
			if (!frame->heard && data[i] == TRAILING_PAD)
				continue;
			if (!frame->damaged)
				bsc_echo_count_error(line);
			frame->damaged = true;
		}
		if (++frame->heard == frame->len) {
			*damaged |= frame->damaged;
			bsc_echo_drop(echo, frame);
		}
	}
	return i;
}

/*
 * Stops waiting for frames that are overdue. Pending input must have been fetched first. Returns
 * whether one had begun to come back, so that the next bytes may be the rest of it.
 */
bool bsc_echo_expire(struct bsc_echo *echo)
{
	struct bsc_line *line = bsc_echo_line(echo);
	bool begun = false;

	while (line->now >= bsc_echo_deadline(echo)) {
		struct bsc_echo_frame *frame = bsc_echo_oldest(echo);

		if (!frame->damaged)
			bsc_echo_count_error(line);
		begun |= !!frame->heard;
		bsc_echo_drop(echo, frame);
	}
	return begun;
}

/* Returns when the oldest frame is overdue, or BSC_NEVER. */
u64 bsc_echo_deadline(struct bsc_echo *echo)
{
	const struct bsc_echo_frame *frame = bsc_echo_oldest(echo);

	return frame ? frame->due : BSC_NEVER;
}

/* Stops expecting any echo, and stops looking for one. */
void bsc_echo_forget(struct bsc_echo *echo)
{
	while (echo->count)
		bsc_echo_drop(echo, bsc_echo_oldest(echo));
	memset(&echo->watch, 0, sizeof(echo->watch));
}
