/* SPDX-License-Identifier: GPL-2.0 */
/* These helpers extend libevent's buffers. */
#ifndef BSCD_BUFFER_H
#define BSCD_BUFFER_H

#include <event2/buffer.h>

#include "lib/alloc.h"

/* Appends to a buffer whose size its owner bounds. Like zalloc(), it never returns a failure. */
static inline void buffer_add(struct evbuffer *buffer, const void *data, size_t len)
{
	if (len && evbuffer_add(buffer, data, len))
		must(NULL);
}

static inline void buffer_clear(struct evbuffer *buffer)
{
	evbuffer_drain(buffer, evbuffer_get_length(buffer));
}

#endif
