/* SPDX-License-Identifier: GPL-2.0 */
/* This buffer holds one frame. A control sequence needs no allocation; a block makes it grow. */
#ifndef _BISYNC_BUFFER_H
#define _BISYNC_BUFFER_H

#include "../portable.h"

/**
 * struct bisync_buffer - the bytes of a frame; it must not be copied or moved
 * @data: @small, or allocated
 * @len: bytes in use
 * @size: bytes at @data
 * @failed: memory ran out, and nothing has been added since
 * @small: room for the longest control sequence, with its pads, SYNs and id
 */
struct bisync_buffer {
	u8 *data;
	size_t len;
	size_t size;
	bool failed;
	u8 small[128];
};

void bisync_buffer_release(struct bisync_buffer *buffer);
u8 *bisync_buffer_extend(struct bisync_buffer *buffer, size_t len);
void bisync_buffer_add(struct bisync_buffer *buffer, const u8 *data, size_t len);

static inline void bisync_buffer_clear(struct bisync_buffer *buffer)
{
	buffer->len = 0;
	buffer->failed = false;
}

static inline void bisync_buffer_init(struct bisync_buffer *buffer)
{
	buffer->data = buffer->small;
	buffer->size = sizeof(buffer->small);
	bisync_buffer_clear(buffer);
}

#endif /* _BISYNC_BUFFER_H */
