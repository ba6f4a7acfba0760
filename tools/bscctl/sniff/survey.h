/* SPDX-License-Identifier: GPL-2.0 */
/* A survey notes what the frames of a link show about the way its two ends are set. */
#ifndef BSCCTL_SURVEY_H
#define BSCCTL_SURVEY_H

#include "sniff/framer.h"

#define SURVEY_DEVICES_MAX	16
#define SURVEY_ADDRESSES_MAX	128

/**
 * struct survey_side - what one side has done
 * @frames: how many good frames it has sent
 * @blocks: how many of those were blocks
 * @faults: how many bad frames and runs of noise it has sent
 * @wins: how often the other side gave way to it when both had bid
 * @latest: the type of its latest good frame
 * @bid_time: the time of its latest ENQ
 * @collided: that ENQ crossed one of the other side's
 * @gave_way: it has answered such an ENQ, and no block has followed yet
 * @equipment_blocks: SECS-I: how many of its blocks had the R bit
 * @devices: SECS-I: the device ids in its blocks, in the order of their first use
 * @device_count: SECS-I: their number
 * @bid_id: bisync: the id in its latest bid to be accepted, as ASCII
 * @ack_id: bisync: the id with which it last accepted a bid, as ASCII
 * @has_odd_id: bisync: it has sent an id that cannot be written as ASCII
 * @enq_id: bisync: the bytes in front of its latest ENQ
 * @enq_id_len: bisync: their number
 * @polls: bisync: how many of its polls were answered
 * @longest: bisync: the most text in one of its blocks
 * @splits: bisync: it has sent a block that ended with ETB
 */
struct survey_side {
	u64 frames, blocks, faults, wins;
	enum bisync_frame_type latest;
	u64 bid_time;
	bool collided, gave_way;

	u64 equipment_blocks;
	u16 devices[SURVEY_DEVICES_MAX];
	size_t device_count;

	char bid_id[BSC_ID_MAX + 1], ack_id[BSC_ID_MAX + 1];
	bool has_odd_id;
	u8 enq_id[BSC_ID_MAX];
	size_t enq_id_len;
	u64 polls;
	size_t longest;
	bool splits;
};

/**
 * struct survey - what has been seen; initialise it to zeros
 * @sides: what each side has done
 * @last_side: the side of the latest good frame
 * @in_transmission: bisync: a bid has been accepted, and no EOT has come since
 * @plain_acks: bisync: how many plain ACKs there have been
 * @alternating_acks: bisync: how many of ACK0 and ACK1
 * @sas20_replies: bisync: a WACK or an RVI was spelt as the SAS20 spells it
 * @multileaving: bisync: a bid of SOH ENQ was accepted, as when HASP or NJE signs on
 * @polled: bisync: the addresses that have answered a poll
 * @selected: bisync: the addresses that have answered a select
 * @overflowed: there were more addresses or device ids than can be kept
 */
struct survey {
	struct survey_side sides[SIDES];
	int last_side;
	bool in_transmission;
	u64 plain_acks, alternating_acks;
	bool sas20_replies, multileaving;
	struct survey_addresses {
		u16 list[SURVEY_ADDRESSES_MAX];
		size_t count;
	} polled, selected;
	bool overflowed;
};

/* Notes a frame. The frames must come in the order in which they crossed the link. */
void survey_add(struct survey *survey, const struct sniffed_frame *frame);

#endif
