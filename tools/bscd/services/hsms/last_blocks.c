// SPDX-License-Identifier: GPL-2.0
#include <stddef.h>
#include <string.h>

#include "last_blocks.h"

static const uint8_t *block_bytes(const struct message *message)
{
	return (const uint8_t *)message + offsetof(struct message, header);
}

static uint32_t block_len(const struct message *message)
{
	return message->len < SECS1_MAX_LENGTH ? message->len : SECS1_MAX_LENGTH;
}

static bool is_mistakable(const struct first_block *old, const struct message *message)
{
	const uint8_t *bytes = block_bytes(message);

	return old->len && old->epoch != message->epoch &&
	       !memcmp(old->bytes, bytes, SECS1_HEADER_LEN) &&
	       (old->len != block_len(message) || memcmp(old->bytes, bytes, old->len));
}

bool last_blocks_mistakable(const struct last_blocks *last, const struct message *message)
{
	return !secs_is_reply(&message->header) &&
	       (is_mistakable(&last->delivered, message) || is_mistakable(&last->tried, message));
}

void last_blocks_try(struct last_blocks *last, const struct message *message)
{
	last->tried.epoch = message->epoch;
	last->tried.len = block_len(message);
	memcpy(last->tried.bytes, block_bytes(message), last->tried.len);
}

void last_blocks_delivered(struct last_blocks *last)
{
	last->delivered = last->tried;
}
