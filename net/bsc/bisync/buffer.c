// SPDX-License-Identifier: GPL-2.0
/* This file implements a growing buffer for one frame. Its users bound its length. */

#include "buffer.h"

#define FIRST_SIZE	2048	/* holds a block of the default max_block */

/* Empties the buffer and frees its memory. It may be used again. */
void bisync_buffer_release(struct bisync_buffer *buffer)
{
	if (buffer->data != buffer->small)
		kvfree(buffer->data);
	bisync_buffer_init(buffer);
}

static bool bisync_buffer_grow(struct bisync_buffer *buffer, size_t needed)
{
	size_t size = FIRST_SIZE;
	u8 *data;

	while (size < needed)
		size *= 2;
	data = kvmalloc(size, GFP_KERNEL);
	if (!data)
		return false;

	memcpy(data, buffer->data, buffer->len);
	if (buffer->data != buffer->small)
		kvfree(buffer->data);
	buffer->data = data;
	buffer->size = size;
	return true;
}

/* Adds @len bytes for the caller to fill in. Returns them, or NULL with ->failed set. */
u8 *bisync_buffer_extend(struct bisync_buffer *buffer, size_t len)
{
	if (!buffer->failed && len > buffer->size - buffer->len)
		buffer->failed = !bisync_buffer_grow(buffer, buffer->len + len);
	if (buffer->failed)
		return NULL;
	buffer->len += len;
	return buffer->data + buffer->len - len;
}

void bisync_buffer_add(struct bisync_buffer *buffer, const u8 *data, size_t len)
{
	u8 *room = bisync_buffer_extend(buffer, len);

	if (room)
		memcpy(room, data, len);
}
