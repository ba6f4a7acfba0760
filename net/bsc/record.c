// SPDX-License-Identifier: GPL-2.0
/*
 * This file builds a received record. The record grows as a chain of buffers of a page
 * each, so that a message of megabytes is never copied or held in one piece.
 *
 * Records are built by the tty's worker, so their memory is charged explicitly to the
 * cgroup of the socket's creator. The charge lasts until the record is read or dropped.
 */

#include <linux/sched/mm.h>

#include "socket.h"

#define PIECE_SIZE	SKB_WITH_OVERHEAD(PAGE_SIZE)

/*
 * The caller may sleep, but it holds the line's mutex, and the far end awaits our ACK. A
 * charge that may sleep would be throttled for seconds at the cgroup's memory.high, and would
 * run the OOM killer at memory.max. An atomic one always succeeds, and leaves the excess to
 * the cgroup's own tasks. SO_RCVBUF and max_message bound that excess. The allocation itself
 * fails only if the whole machine has no free memory, and the block then gets NAK.
 */
#define RECORD_GFP	(GFP_ATOMIC | __GFP_ACCOUNT | __GFP_NOWARN)

/* Until it is delivered, a record's control buffer points to its last piece. */
static struct sk_buff **bsc_record_last_piece(struct sk_buff *record)
{
	return (struct sk_buff **)record->cb;
}

/* Returns empty pieces with room for @len bytes, linked by ->next, or NULL. */
static struct sk_buff *bsc_record_alloc_pieces(size_t len)
{
	struct sk_buff *pieces = NULL, *piece;
	size_t count;

	for (count = DIV_ROUND_UP(len, PIECE_SIZE); count; count--) {
		piece = alloc_skb(PIECE_SIZE, RECORD_GFP);
		if (!piece) {
			kfree_skb_list(pieces);
			return NULL;
		}
		piece->next = pieces;
		pieces = piece;
	}
	return pieces;
}

static int bsc_record_extend(struct sk_buff *record, const u8 *data, size_t len)
{
	struct sk_buff *last = *bsc_record_last_piece(record), *pieces = NULL;
	size_t part = min_t(size_t, len, skb_tailroom(last));

	if (len > part) {
		pieces = bsc_record_alloc_pieces(len - part);
		if (!pieces)
			return -ENOMEM;
	}

	if (part)
		skb_put_data(last, data, part);
	if (last != record) {
		record->len += part;
		record->data_len += part;
		last->next = pieces;
	} else {
		skb_shinfo(record)->frag_list = pieces;
	}

	for (; pieces; pieces = pieces->next) {
		data += part;
		len -= part;
		part = min_t(size_t, len, PIECE_SIZE);
		skb_put_data(pieces, data, part);
		record->len += part;
		record->data_len += part;
		record->truesize += pieces->truesize;
		*bsc_record_last_piece(record) = pieces;
	}
	return 0;
}

static int bsc_record_start(struct sk_buff **record, const u8 *data, size_t len)
{
	struct sk_buff *skb;

	/* The first buffer has room for a whole SECS-I block, which may be appended in parts. */
	skb = alloc_skb(clamp_t(size_t, len, 256, PIECE_SIZE), RECORD_GFP);
	if (!skb)
		return -ENOMEM;
	*bsc_record_last_piece(skb) = skb;
	if (bsc_record_extend(skb, data, len)) {
		kfree_skb(skb);
		return -ENOMEM;
	}
	*record = skb;
	return 0;
}

int bsc_record_append(struct bsc_station *station, struct sk_buff **record, const u8 *data,
		      size_t len)
{
	struct mem_cgroup *old = set_active_memcg(bsc_station_sock(station)->memcg);
	int err = *record ? bsc_record_extend(*record, data, len) :
			    bsc_record_start(record, data, len);

	set_active_memcg(old);
	return err;
}

void bsc_record_discard(struct sk_buff *record)
{
	kfree_skb(record);
}
