// SPDX-License-Identifier: GPL-2.0
/*
 * Building a received record. It grows as a chain of buffers of a page each, so
 * that a message of megabytes is never copied or held in one piece.
 */

#include "socket.h"

#define PIECE_SIZE	SKB_WITH_OVERHEAD(PAGE_SIZE)

/* Until it is delivered, a record's control buffer points to its last piece. */
static struct sk_buff **last_piece(struct sk_buff *record)
{
	return (struct sk_buff **)record->cb;
}

/* Returns empty pieces with room for @len bytes, linked by ->next, or NULL. */
static struct sk_buff *alloc_pieces(size_t len)
{
	struct sk_buff *pieces = NULL, *piece;
	size_t count;

	for (count = DIV_ROUND_UP(len, PIECE_SIZE); count; count--) {
		piece = alloc_skb(PIECE_SIZE, GFP_KERNEL);
		if (!piece) {
			kfree_skb_list(pieces);
			return NULL;
		}
		piece->next = pieces;
		pieces = piece;
	}
	return pieces;
}

static int extend(struct sk_buff *record, const u8 *data, size_t len)
{
	struct sk_buff *last = *last_piece(record), *pieces = NULL;
	size_t part = min_t(size_t, len, skb_tailroom(last));

	if (len > part) {
		pieces = alloc_pieces(len - part);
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
		*last_piece(record) = pieces;
	}
	return 0;
}

int bsc_record_append(struct sk_buff **record, const u8 *data, size_t len)
{
	struct sk_buff *skb;

	if (*record)
		return extend(*record, data, len);

	/* Room for a SECS-I block at least, which may be appended in parts. */
	skb = alloc_skb(clamp_t(size_t, len, 256, PIECE_SIZE), GFP_KERNEL);
	if (!skb)
		return -ENOMEM;
	*last_piece(skb) = skb;
	if (extend(skb, data, len)) {
		kfree_skb(skb);
		return -ENOMEM;
	}
	*record = skb;
	return 0;
}

void bsc_record_discard(struct sk_buff *record)
{
	kfree_skb(record);
}
