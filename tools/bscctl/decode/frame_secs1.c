// SPDX-License-Identifier: GPL-2.0
/*
 * This file describes SECS-I frames. It reassembles each message, so that the whole body can be
 * shown with the last block.
 */
#include "decode/frame.h"
#include "lib/alloc.h"

static const char *const handshakes[256] = {
	[SECS1_ENQ] = "ENQ", [SECS1_EOT] = "EOT", [SECS1_ACK] = "ACK", [SECS1_NAK] = "NAK",
};

static void forget(struct joining *joining)
{
	free(joining->body);
	joining->body = NULL;
}

static struct joining *find_joining(struct decoder *decoder, const struct joining *like)
{
	for (struct joining *at = decoder->joinings; at < decoder->joinings + JOIN_COUNT_MAX; at++)
		if (at->body && at->interface == like->interface && at->sent == like->sent &&
		    secs1_same_message(&at->header, &like->header))
			return at;
	return NULL;
}

static struct joining *find_place(struct decoder *decoder)
{
	for (size_t i = 0; i < JOIN_COUNT_MAX; i++)
		if (!decoder->joinings[i].body)
			return &decoder->joinings[i];
	return &decoder->joinings[decoder->next_victim++ % JOIN_COUNT_MAX];
}

static void join(struct decoder *decoder, json_t *frame, const struct secs1_block *block)
{
	struct joining fresh = {
		.interface = get_number(frame, "ifindex"),
		.sent = get_flag(frame, "sent"),
		.header = block->header,
		.next = secs1_number(&block->header),
	};
	struct joining *joining = find_joining(decoder, &fresh);
	size_t len = secs1_data_len(block);

	if (fresh.next <= 1) {
		joining = joining ?: find_place(decoder);
		forget(joining);
		*joining = fresh;
	}
	/* Ignore a repeated block, and a block of a message that began before the capture. */
	if (!joining || joining->next != fresh.next)
		return;

	len = min_t(size_t, len, JOIN_LEN_MAX - joining->len);
	joining->body = must(realloc(joining->body, joining->len + len + 1));
	memcpy(joining->body + joining->len, block->data, len);
	joining->len += len;
	joining->next++;
	if (!secs1_is_last(&block->header))
		return;
	if (joining->len < JOIN_LEN_MAX)
		secs_describe_body(frame, joining->body, joining->len);
	else
		set(frame, "sml", json_string("// the body is too long to show\n"));
	forget(joining);
}

void frame_describe_secs1(struct decoder *decoder, json_t *frame, const u8 *data, size_t len)
{
	bool faulty = json_array_size(json_object_get(frame, "faults"));
	struct secs1_block block = {};

	if (len == 1 && !faulty && handshakes[*data])
		set(frame, "name", json_string(handshakes[*data]));
	if (len <= SECS1_HEADER_LEN || !secs1_length_ok(*data))
		return;

	memcpy(&block, data, min(len, sizeof(block)));
	secs_describe_header(frame, &block.header);
	set(frame, "length", json_integer(secs1_data_len(&block)));
	if (!faulty && len == secs1_frame_len(&block))
		join(decoder, frame, &block);
}
