// SPDX-License-Identifier: GPL-2.0
#include "decode/bisync_frames.h"
#include "decode/recognise.h"
#include "lib/secs_message.h"

/* One character in this many may be damaged, since listening can begin in mid-character. */
#define DAMAGE_SHARE	16
#define ADDRESSES_MAX	64

/* A reading records how well one set of bisync parameters explains the bytes. */
struct reading {
	struct bsc_params params;
	unsigned int sequences, blocks;
	size_t good, bad;
	bool has_id, has_text;
	u16 addresses[ADDRESSES_MAX];
	size_t address_count;
};

static json_t *recognise_secs1_block(const struct heard *heard)
{
	for (size_t at = 1; at < heard->len; at++) {
		struct secs1_block block = {};

		memcpy(&block, heard->data + at, min(sizeof(block), heard->len - at));
		if (heard->data[at - 1] == SECS1_ENQ && secs1_length_ok(block.length) &&
		    secs1_frame_len(&block) <= heard->len - at &&
		    bsc_secs1_sum(&block) == secs1_checksum(&block))
			return json_pack("{ss,ss,si}", "protocol", "secs1", "role",
					 secs1_from_equipment(&block.header) ? "host" : "equipment",
					 "device_id", secs1_device(&block.header));
	}
	return NULL;
}

/* With nobody to answer it, SECS-I equipment only repeats ENQ. */
static json_t *recognise_secs1_bids(const struct heard *heard, unsigned int frames)
{
	for (size_t i = 0; i < heard->len; i++)
		if (heard->data[i] != SECS1_ENQ)
			return NULL;
	return heard->len >= frames ? json_pack("{ss}", "protocol", "secs1") : NULL;
}

static void note_address(struct reading *reading, const struct bisync_frame *frame)
{
	u16 address;

	if (frame->type != BISYNC_FRAME_ENQ ||
	    !bisync_read_address(frame->text, frame->len, &address))
		return;
	for (size_t i = 0; i < reading->address_count; i++)
		if (reading->addresses[i] == address)
			return;
	if (reading->address_count < ADDRESSES_MAX)
		reading->addresses[reading->address_count++] = address;
}

static void read_as(struct reading *reading, const u8 *data, size_t len)
{
	const struct bisync_frame *frame;
	struct bisync_parser parser;
	const u8 *end = data + len;

	bisync_parser_init(&parser, &reading->params, false);
	while ((frame = bisync_next_frame(&parser, &data, end))) {
		reading->has_text |= frame->type == BISYNC_FRAME_BLOCK ||
				     frame->type == BISYNC_FRAME_BAD_BLOCK;
		if (frame->faults) {
			reading->bad += frame->wire_len ?: 1;
			bisync_parser_resume(&parser);
			continue;
		}
		note_address(reading, frame);
		reading->good += frame->wire_len;
		reading->blocks += frame->type == BISYNC_FRAME_BLOCK;
		reading->sequences += frame->type != BISYNC_FRAME_BLOCK;
		reading->has_id |= frame->type != BISYNC_FRAME_BLOCK && frame->len;
	}
	bisync_parser_release(&parser);
}

static bool convinces(const struct reading *reading, unsigned int frames)
{
	const struct bsc_params *params = &reading->params;

	/*
	 * Bare framing has no SYN to mark a frame, so almost any text would parse as a station
	 * id. Accept it only if there are no ids and no faults.
	 */
	if (params->framing == BSC_FRAMING_BARE && (reading->bad || reading->has_id))
		return false;
	/* Random bits often hold a SYN at some bit offset, so ask for one frame more. */
	if (params->framing == BSC_FRAMING_BITS)
		frames++;
	return reading->good * 8 >= reading->bad &&
	       (reading->sequences + reading->blocks >= frames ||
		(reading->blocks && params->bcc <= BSC_BCC_CRC12));
}

/*
 * Tries each code, parity and block check, and keeps in @best the reading that explains the most
 * bytes. The commonest settings are tried first, and so win a tie.
 */
static void try_codes(struct reading *best, enum bsc_framing framing, const u8 *data, size_t len,
		      unsigned int frames)
{
	static const u8 codes[][2] = {
		{ BSC_CODE_EBCDIC, BSC_VRC_NONE }, { BSC_CODE_ASCII, BSC_VRC_NONE },
		{ BSC_CODE_ASCII, BSC_VRC_ODD }, { BSC_CODE_ASCII, BSC_VRC_EVEN },
	};

	for (size_t i = 0; i < ARRAY_SIZE(codes); i++) {
		for (u32 bcc = BSC_BCC_CRC16; bcc <= BSC_BCC_NONE; bcc++) {
			struct reading reading = {};

			bsc_params_init(&reading.params);
			reading.params.code = codes[i][0];
			reading.params.vrc = codes[i][1];
			reading.params.bcc = bcc;
			reading.params.framing = framing;
			read_as(&reading, data, len);
			if (convinces(&reading, frames) && reading.good > best->good)
				*best = reading;
			if (!reading.has_text)
				break;
		}
	}
}

static void set_word(json_t *settings, const struct bsc_params *params, enum bsc_param_id id)
{
	const struct bsc_param *param = &bsc_param_table[id];

	set(settings, param->name, json_string(param->words[bsc_param_value(params, param)]));
}

static void set_addresses(json_t *settings, const struct reading *reading)
{
	json_t *addresses = json_array();

	for (size_t i = 0; i < reading->address_count; i++)
		json_array_append_new(addresses, json_sprintf("%04X", reading->addresses[i]));
	set(settings, "mode", json_string("tributary"));
	set(settings, "addresses", addresses);
}

static json_t *recognise_bisync(const struct heard *heard, unsigned int frames)
{
	u8 shifted[sizeof(heard->data)];
	struct reading best = {};
	json_t *settings;

	try_codes(&best, BSC_FRAMING_OCTETS, heard->data, heard->len, frames);
	if (!best.good)
		try_codes(&best, BSC_FRAMING_BARE, heard->data, heard->len, frames);
	for (int shift = 1; shift < 8 && !best.good; shift++) {
		for (size_t i = 0; i + 1 < heard->len; i++)
			shifted[i] = (heard->data[i + 1] << 8 | heard->data[i]) >> shift;
		try_codes(&best, BSC_FRAMING_BITS, shifted, heard->len - 1, frames);
	}
	if (!best.good)
		return NULL;

	settings = json_object();
	set_word(settings, &best.params, BSC_PARAM_PROTOCOL);
	set_word(settings, &best.params, BSC_PARAM_CODE);
	set_word(settings, &best.params, BSC_PARAM_FRAMING);
	if (best.params.vrc != BSC_VRC_NONE)
		set_word(settings, &best.params, BSC_PARAM_VRC);
	/*
	 * An unknown kind of block check parses as "none" followed by noise, so report "none"
	 * only if there was no noise.
	 */
	if (best.blocks && (best.params.bcc != BSC_BCC_NONE || !best.bad))
		set_word(settings, &best.params, BSC_PARAM_BCC);
	if (best.address_count)
		set_addresses(settings, &best);
	return settings;
}

json_t *recognise(const struct heard *heard, unsigned int frames)
{
	if (!heard->len || heard->damaged > heard->len / DAMAGE_SHARE)
		return NULL;
	return recognise_secs1_block(heard) ?: recognise_secs1_bids(heard, frames) ?:
	       recognise_bisync(heard, frames);
}
