/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The recorder enters the traffic of a bisync pump in the journal, and joins received blocks into
 * messages. It does nothing on SECS-I: the gateway also records messages that reach no pump.
 */
#ifndef BSCD_RECORDER_H
#define BSCD_RECORDER_H

#include "base/buffer.h"
#include "journal/journal.h"
#include "line/line.h"

/* A received message is recorded in parts of about this size. */
#define RECORDER_PART_MAX (1024 * 1024)

/**
 * struct recorder - the pump sets the first two fields, and zeroes the rest
 * @line: the line
 * @only_queues: the service accepts a message once it has queued it, not once it has delivered it
 * @blocks: the blocks of the message that is arriving, or NULL
 * @heading: how many of their bytes are its heading
 * @since: when it began
 * @held: the message whose last ACK waits for the service
 */
struct recorder {
	const struct line *line;
	bool only_queues;
	struct evbuffer *blocks;
	size_t heading;
	uint64_t since;
	struct journal_ticket held;
};

/* A message has been given to the line. The pump passes the result to journal_end(). */
struct journal_ticket recorder_sending(const struct recorder *recorder, const void *data,
				       size_t len, size_t heading, uint64_t since);
/* A block has arrived, or a frame if @whole. */
void recorder_received(struct recorder *recorder, const struct bsc_record *record,
		       const uint8_t *data, bool whole);
/* The service has accepted the latest block. */
void recorder_accepted(struct recorder *recorder);
/* The message that is arriving, if there is one, has failed. */
void recorder_failed(struct recorder *recorder, const char *why);

#endif
