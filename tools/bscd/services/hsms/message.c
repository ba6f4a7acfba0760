// SPDX-License-Identifier: GPL-2.0
#include <arpa/inet.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "message.h"

#define OWN_SYSTEM 0xb5000000

_Static_assert(offsetof(struct message, body) ==
	       offsetof(struct message, header) + SECS1_HEADER_LEN,
	       "the header and the body are sent as one");

struct message *message_new(uint32_t len)
{
	struct message *message = malloc(sizeof(*message) + len - SECS1_HEADER_LEN);

	if (message)
		*message = (struct message){ .len = len };
	return message;
}

struct message *message_adopt(void *memory, uint32_t len)
{
	struct message *message = memset(memory, 0, offsetof(struct message, header));

	message->len = len;
	return message;
}

uint32_t secs_system(const struct secs_header *header)
{
	uint32_t system;

	memcpy(&system, header->system, sizeof(system));
	return ntohl(system);
}

void secs_own_system(struct secs_header *header)
{
	static uint32_t next;
	uint32_t system;

	/* Or the first message after a restart could pass for a duplicate of the last before. */
	if (!next)
		next = time(NULL) << 8 | 1;
	system = htonl(OWN_SYSTEM | (next++ & 0xffffff));
	memcpy(header->system, &system, sizeof(system));
}

char *secs_text(const struct secs_header *header, char text[SECS_TEXT_MAX])
{
	snprintf(text, SECS_TEXT_MAX, "S%uF%u%s (system bytes %08x)", secs_stream(header),
		 header->function, secs_wants_reply(header) ? " W" : "", secs_system(header));
	return text;
}
