// SPDX-License-Identifier: GPL-2.0 OR LGPL-2.1-or-later
/* This file holds the table of protocol counters, and the names of states. */

#include "counters.h"

const struct bsc_counter bsc_counter_table[BSC_COUNTERS] = {
	[BSC_COUNT_TX_MESSAGES] = {
		"tx_messages", "Messages that the far end acknowledged", BSC_FOR_BOTH },
	[BSC_COUNT_TX_FAILED] = { "tx_failed", "Messages that started and failed", BSC_FOR_BOTH },
	[BSC_COUNT_TX_BLOCKS] = {
		"tx_blocks", "Blocks that the far end acknowledged", BSC_FOR_BOTH },
	[BSC_COUNT_RX_MESSAGES] = { "rx_messages", "Whole messages received", BSC_FOR_BOTH },
	[BSC_COUNT_RX_BLOCKS] = { "rx_blocks", "Blocks accepted", BSC_FOR_BOTH },
	[BSC_COUNT_RETRIES] = { "retries", "Bids, blocks and ENQs sent again", BSC_FOR_BOTH },
	[BSC_COUNT_NAKS_SENT] = { "naks_sent", "NAKs sent", BSC_FOR_BOTH },
	[BSC_COUNT_NAKS_RECEIVED] = { "naks_received", "NAKs received", BSC_FOR_BOTH },
	[BSC_COUNT_BAD_CHECKS] = {
		"bad_checks", "Blocks with a wrong checksum or BCC", BSC_FOR_BOTH },
	[BSC_COUNT_BAD_LENGTHS] = {
		"bad_lengths", "Blocks that were too short or too long", BSC_FOR_BOTH },
	[BSC_COUNT_BAD_CHARACTERS] = {
		"bad_characters", "Parity, framing and overrun errors, and breaks", BSC_FOR_BOTH },
	[BSC_COUNT_NOISE_BYTES] = {
		"noise_bytes", "Bytes that belonged to no frame", BSC_FOR_BOTH },
	[BSC_COUNT_DUPLICATES] = {
		"duplicates", "Blocks that were acknowledged again, and not delivered again",
		BSC_FOR_BOTH },
	[BSC_COUNT_COLLISIONS] = {
		"collisions", "Times that both ends asked to send at once, and echo_errors",
		BSC_FOR_BOTH },
	[BSC_COUNT_REFUSED] = {
		"refused",
		"Bids not served, or pass-through frames dropped: no socket, closed gate, no room",
		BSC_FOR_BOTH },
	[BSC_COUNT_REJECTED] = { "rejected", "Records that the program rejected", BSC_FOR_BOTH },
	[BSC_COUNT_ABANDONED] = {
		"abandoned", "Received messages that were cut short", BSC_FOR_BOTH },
	[BSC_COUNT_EVENTS_LOST] = {
		"events_lost", "Events dropped because too many were unread", BSC_FOR_BOTH },
	[BSC_COUNT_BUSY_TIMEOUTS] = {
		"busy_timeouts", "Times that the port would not take data, or gave no CTS",
		BSC_FOR_BOTH },
	[BSC_COUNT_OVERSIZED] = {
		"oversized", "Messages dropped for being over max_message", BSC_FOR_SECS1 },
	[BSC_COUNT_STRAY_BLOCKS] = {
		"stray_blocks", "Blocks that belonged to no open message", BSC_FOR_SECS1 },
	[BSC_COUNT_WRONG_DIRECTION] = {
		"wrong_direction", "Blocks with this end's own R bit", BSC_FOR_SECS1 },
	[BSC_COUNT_T1_TIMEOUTS] = { "t1_timeouts", "Gaps inside a block", BSC_FOR_SECS1 },
	[BSC_COUNT_T2_TIMEOUTS] = {
		"t2_timeouts", "Waits for EOT, a length byte or ACK that ran out", BSC_FOR_SECS1 },
	[BSC_COUNT_T4_TIMEOUTS] = {
		"t4_timeouts", "Waits for a message's next block that ran out", BSC_FOR_SECS1 },
	[BSC_COUNT_WACKS_SENT] = { "wacks_sent", "WACKs sent", BSC_FOR_BISYNC },
	[BSC_COUNT_WACKS_RECEIVED] = { "wacks_received", "WACKs received", BSC_FOR_BISYNC },
	[BSC_COUNT_RVIS_SENT] = { "rvis_sent", "RVIs sent", BSC_FOR_BISYNC },
	[BSC_COUNT_RVIS_RECEIVED] = { "rvis_received", "RVIs received", BSC_FOR_BISYNC },
	[BSC_COUNT_TTDS_SENT] = { "ttds_sent", "TTDs sent", BSC_FOR_BISYNC },
	[BSC_COUNT_TTDS_RECEIVED] = { "ttds_received", "TTDs received", BSC_FOR_BISYNC },
	[BSC_COUNT_ABORTS_SENT] = { "aborts_sent", "Abort sequences sent", BSC_FOR_BISYNC },
	[BSC_COUNT_WRONG_IDS] = { "wrong_ids", "Bids and answers with a wrong id", BSC_FOR_BISYNC },
	[BSC_COUNT_POLLS] = { "polls", "Polls sent, or answered", BSC_FOR_BISYNC },
	[BSC_COUNT_SELECTS] = { "selects", "Selects sent, or answered", BSC_FOR_BISYNC },
	[BSC_COUNT_BLOCK_TIMEOUTS] = {
		"block_timeouts", "Times that block_timeout ran out", BSC_FOR_BISYNC },
	[BSC_COUNT_REPLY_TIMEOUTS] = {
		"reply_timeouts", "Times that reply_timeout ran out", BSC_FOR_BISYNC },
	[BSC_COUNT_BID_TIMEOUTS] = {
		"bid_timeouts", "Times that bid_timeout ran out", BSC_FOR_BISYNC },
	[BSC_COUNT_SYNC_TIMEOUTS] = {
		"sync_timeouts", "Times that sync_timeout ran out", BSC_FOR_BISYNC },
	[BSC_COUNT_FIRST_BLOCK_TIMEOUTS] = {
		"first_block_timeouts", "Times that first_block_timeout ran out", BSC_FOR_BISYNC },
	[BSC_COUNT_NEXT_BLOCK_TIMEOUTS] = {
		"next_block_timeouts", "Times that next_block_timeout ran out", BSC_FOR_BISYNC },
	[BSC_COUNT_WACK_TIMEOUTS] = {
		"wack_timeouts", "Times that wack_timeout ran out", BSC_FOR_BISYNC },
	[BSC_COUNT_WACK_LIMIT_TIMEOUTS] = {
		"wack_limit_timeouts", "Times that wack_limit ran out", BSC_FOR_BISYNC },
	[BSC_COUNT_ECHOES] = {
		"echoes", "Our transmissions that came back with local_echo off", BSC_FOR_BOTH },
	[BSC_COUNT_ECHO_ERRORS] = {
		"echo_errors", "Frames that came back changed, or not at all, with local_echo on",
		BSC_FOR_BOTH },
	[BSC_COUNT_UNEXPECTED_REPLIES] = {
		"unexpected_replies", "Text that came in place of an ACK, and was not taken",
		BSC_FOR_BISYNC },
	[BSC_COUNT_EARLY_BLOCKS] = {
		"early_blocks", "Blocks that came before the last one had been acknowledged",
		BSC_FOR_BISYNC },
	[BSC_COUNT_DROPPED_FRAMES] = {
		"dropped_frames", "Frames that pass-through dropped: damaged, unknown, or no room",
		BSC_FOR_BISYNC },
	[BSC_COUNT_OTHER_ADDRESSES] = {
		"other_addresses", "Polls and selects heard that were for no station of this end",
		BSC_FOR_BISYNC },
};

const char *bsc_line_state_name(u32 state)
{
	static const char *const names[] = {
		[BSC_LINE_DOWN] = "down",
		[BSC_LINE_IDLE] = "idle",
		[BSC_LINE_BIDDING] = "bidding",
		[BSC_LINE_SENDING] = "sending",
		[BSC_LINE_RECEIVING] = "receiving",
	};

	return state < ARRAY_SIZE(names) ? names[state] : "unknown";
}

const char *bsc_station_state_name(u32 state)
{
	if (state == BSC_STATION_UP)
		return "up";
	return state == BSC_STATION_DOWN ? "down" : "unknown";
}
