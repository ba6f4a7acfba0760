// SPDX-License-Identifier: GPL-2.0
#include "lib/secs_message.h"
#include "sniff/survey.h"

/* Two bids that are further apart than this did not cross: the first had gone unanswered. */
#define COLLISION_US	1000000

static void add_once(struct survey *survey, u16 *list, size_t *count, size_t room, u16 value)
{
	for (size_t i = 0; i < *count; i++)
		if (list[i] == value)
			return;
	if (*count < room)
		list[(*count)++] = value;
	else
		survey->overflowed = true;
}

static bool accepts_bid(const struct sniffed_frame *frame)
{
	if (frame->tap.protocol == BSC_PROTOCOL_SECS1)
		return frame->type == BISYNC_FRAME_EOT;
	return frame->type == BISYNC_FRAME_ACK0 || frame->type == BISYNC_FRAME_ACK;
}

/* When two bids cross, the slave accepts the master's, and the master then sends a block. */
static void follow_contention(struct survey *survey, const struct sniffed_frame *frame)
{
	struct survey_side *own = &survey->sides[frame->side];
	struct survey_side *other = &survey->sides[!frame->side];
	bool both_bid = own->latest == BISYNC_FRAME_ENQ && other->latest == BISYNC_FRAME_ENQ;

	if (frame->type == BISYNC_FRAME_ENQ) {
		own->bid_time = frame->time;
		own->collided = other->latest == BISYNC_FRAME_ENQ &&
				((both_bid && own->collided) ||
				 frame->time - other->bid_time < COLLISION_US);
		other->collided = own->collided;
	}
	if (frame->type == BISYNC_FRAME_BLOCK && other->gave_way && own->latest == BISYNC_FRAME_ENQ)
		own->wins++;
	own->gave_way = both_bid && own->collided && accepts_bid(frame);
}

static void add_secs1_block(struct survey *survey, const struct sniffed_frame *frame)
{
	const struct secs1_header *header = (const struct secs1_header *)(frame->data + 1);
	struct survey_side *own = &survey->sides[frame->side];

	own->equipment_blocks += secs1_from_equipment(header);
	add_once(survey, own->devices, &own->device_count, SURVEY_DEVICES_MAX,
		 secs1_device(header));
}

/* Finds the ASCII text that a line would spell as @id. Returns false if there is none. */
static bool read_id(enum bsc_code code, const u8 *id, size_t len, char text[BSC_ID_MAX + 1])
{
	u8 spelt[BSC_ID_MAX];

	memset(text, 0, BSC_ID_MAX + 1);
	for (size_t i = 0; i < len; i++) {
		for (text[i] = '~'; text[i] >= ' '; text[i]--)
			if (bisync_spell_id(code, text + i, spelt) && spelt[0] == id[i])
				break;
		if (text[i] < ' ') {
			*text = '\0';
			return false;
		}
	}
	return true;
}

/* Notes the frame that answers an ENQ on an idle line, which was a bid, a poll or a select. */
static void add_answer_to_enq(struct survey *survey, const struct sniffed_frame *frame)
{
	struct survey_side *own = &survey->sides[frame->side];
	struct survey_side *asker = &survey->sides[!frame->side];
	const u8 *id = asker->enq_id;
	bool is_reply = bisync_frame_is_reply(frame->type);
	u16 address;

	if (bisync_read_address(id, asker->enq_id_len, &address)) {
		struct survey_addresses *seen = is_reply ? &survey->selected : &survey->polled;

		asker->polls += !is_reply;
		add_once(survey, seen->list, &seen->count, SURVEY_ADDRESSES_MAX, address);
	}
	/* An ENQ with no id may only have asked for a reply again, so it erases no id. */
	if (accepts_bid(frame) && asker->enq_id_len)
		asker->has_odd_id |= !read_id(frame->tap.code, id, asker->enq_id_len,
					      asker->bid_id);
	if (accepts_bid(frame) && frame->text_len)
		own->has_odd_id |= !read_id(frame->tap.code, frame->id, frame->text_len,
					    own->ack_id);
}

static bool is_sas20_reply(const struct sniffed_frame *frame)
{
	u8 standard[2];

	if (frame->tap.code != BSC_CODE_ASCII ||
	    (frame->type != BISYNC_FRAME_WACK && frame->type != BISYNC_FRAME_RVI))
		return false;
	bisync_spell(BSC_CODE_ASCII, BSC_REPLIES_STANDARD, frame->type, standard);
	return (frame->data[frame->len - 1] & 0x7f) != standard[1];
}

static void add_bisync(struct survey *survey, const struct sniffed_frame *frame)
{
	struct survey_side *own = &survey->sides[frame->side];
	const struct survey_side *other = &survey->sides[!frame->side];

	if (frame->type == BISYNC_FRAME_ENQ) {
		memcpy(own->enq_id, frame->id, sizeof(own->enq_id));
		own->enq_id_len = frame->text_len;
	} else if (other->latest == BISYNC_FRAME_ENQ && !survey->in_transmission &&
		   (survey->last_side != frame->side || own->gave_way)) {
		add_answer_to_enq(survey, frame);
	}
	if (frame->type == BISYNC_FRAME_BLOCK) {
		own->longest = max(own->longest, frame->text_len);
		own->splits |= !frame->last;
		survey->in_transmission = true;
	}
	survey->in_transmission &= !bisync_frame_ends_transmission(frame->type);
	survey->plain_acks += frame->type == BISYNC_FRAME_ACK;
	survey->alternating_acks += frame->type == BISYNC_FRAME_ACK0 ||
				    frame->type == BISYNC_FRAME_ACK1;
	survey->sas20_replies |= is_sas20_reply(frame);
	survey->multileaving |= other->latest == BISYNC_FRAME_SOH_ENQ && accepts_bid(frame);
}

void survey_add(struct survey *survey, const struct sniffed_frame *frame)
{
	struct survey_side *own = &survey->sides[frame->side];

	if (frame->tap.flags & ~BSC_TAP_SENT) {
		own->faults++;
		return;
	}
	follow_contention(survey, frame);
	if (frame->tap.protocol == BSC_PROTOCOL_BISYNC)
		add_bisync(survey, frame);
	else if (frame->type == BISYNC_FRAME_BLOCK)
		add_secs1_block(survey, frame);
	own->frames++;
	own->blocks += frame->type == BISYNC_FRAME_BLOCK;
	own->latest = frame->type;
	survey->last_side = frame->side;
}
