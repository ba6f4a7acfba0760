// SPDX-License-Identifier: GPL-2.0
#include "../../../net/bsc/params.h"
#include "decode/frame.h"

static json_t *describe_faults(u8 flags, bool truncated)
{
	static const struct {
		u8 flag;
		const char *name;
	} names[] = {
		{ BSC_TAP_BAD_CHECK, "bad_check" },
		{ BSC_TAP_BAD_LENGTH, "bad_length" },
		{ BSC_TAP_BAD_CHARACTER, "bad_character" },
		{ BSC_TAP_INCOMPLETE, "incomplete" },
		{ BSC_TAP_NOISE, "noise" },
	};
	json_t *faults = json_array();

	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		if (flags & names[i].flag)
			json_array_append_new(faults, json_string(names[i].name));
	if (truncated)
		json_array_append_new(faults, json_string("capture_truncated"));
	return faults;
}

json_t *frame_describe(struct decoder *decoder, const struct packet *packet)
{
	const struct bsc_tap_header *tap = (const struct bsc_tap_header *)packet->data;
	const struct bsc_param *protocols = &bsc_param_table[BSC_PARAM_PROTOCOL];
	const u8 *data;
	json_t *frame;
	size_t len;

	if (packet->len < sizeof(*tap) || tap->length < sizeof(*tap) || tap->length > packet->len ||
	    tap->protocol > protocols->max)
		return NULL;
	data = packet->data + tap->length;
	len = packet->len - tap->length;

	frame = json_pack("{sI,sI,ss,sb,ss,so,so}",
			  "time_us", (json_int_t)packet->time,
			  "ifindex", (json_int_t)packet->interface,
			  "protocol", protocols->words[tap->protocol],
			  "sent", tap->flags & BSC_TAP_SENT,
			  "name", "",
			  "faults", describe_faults(tap->flags, packet->missing),
			  "bytes", hex_string(data, len));
	if (tap->flags & BSC_TAP_NOISE)
		return frame;
	if (tap->protocol == BSC_PROTOCOL_SECS1)
		frame_describe_secs1(decoder, frame, data, len);
	else
		frame_describe_bisync(decoder, frame, tap, data, len);
	return frame;
}

void decoder_free(struct decoder *decoder)
{
	for (size_t i = 0; i < JOIN_COUNT_MAX; i++)
		free(decoder->joinings[i].body);
}
