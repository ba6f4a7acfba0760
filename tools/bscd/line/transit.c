// SPDX-License-Identifier: GPL-2.0
#include "base/buffer.h"
#include "line/transit.h"

/* If nobody asks what has been delivered, the flags are cleared out when there are this many. */
#define FLAGS_KEPT 4096

uint64_t transit_delivered(struct transit *transit, const struct connection *conn)
{
	uint64_t acked = connection_acked(conn);
	bool ends[FLAGS_KEPT];

	if (!transit->ends)
		return acked;
	while (transit->acked < acked) {
		uint64_t due = acked - transit->acked;
		int len = evbuffer_remove(transit->ends, ends, due < FLAGS_KEPT ? due : FLAGS_KEPT);

		if (len <= 0)
			break;
		transit->acked += len;
		while (len)
			transit->delivered += ends[--len];
	}
	return transit->delivered;
}

void transit_note(struct transit *transit, const struct connection *conn, const bool *ends,
		  size_t len)
{
	if (!ends)
		return;
	if (!transit->ends)
		transit->ends = must(evbuffer_new());
	buffer_add(transit->ends, ends, len);
	if (evbuffer_get_length(transit->ends) > FLAGS_KEPT)
		transit_delivered(transit, conn);
}

void transit_release(struct transit *transit)
{
	if (transit->ends)
		evbuffer_free(transit->ends);
}
