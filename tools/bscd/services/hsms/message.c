// SPDX-License-Identifier: GPL-2.0
#include <arpa/inet.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "lib/alloc.h"
#include "message.h"

#define OWN_SYSTEM 0xb5000000
/* This is the format byte of a binary item whose length takes one byte. */
#define BINARY_ITEM 0x21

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

struct message *message_new_report(uint8_t function, const struct secs_header *about)
{
	struct message *message = must(message_new(SECS1_HEADER_LEN + 2 + sizeof(*about)));

	message->header.stream = S9_STREAM;
	message->header.function = function;
	secs_own_system(&message->header);
	message->body[0] = BINARY_ITEM;
	message->body[1] = sizeof(*about);
	memcpy(message->body + 2, about, sizeof(*about));
	return message;
}

/* S9F9 is left out because it quotes a message that its own sender sent. */
struct secs_header *message_quoted_header(struct message *message)
{
	const struct secs_header *header = &message->header;
	size_t len = message->len - SECS1_HEADER_LEN, length_bytes;

	if (secs_stream(header) != S9_STREAM || secs_is_reply(header) ||
	    header->function == S9F_TIMEOUT || header->function > S9F_TOO_LONG || !len)
		return NULL;
	length_bytes = message->body[0] & 3;
	if (!length_bytes || len != 1 + length_bytes + SECS1_HEADER_LEN)
		return NULL;
	return (struct secs_header *)(message->body + 1 + length_bytes);
}

uint32_t secs_system(const struct secs_header *header)
{
	uint32_t system;

	memcpy(&system, header->system, sizeof(system));
	return ntohl(system);
}

void secs_set_system(struct secs_header *header, uint32_t system)
{
	system = htonl(system);
	memcpy(header->system, &system, sizeof(system));
}

void secs_own_system(struct secs_header *header)
{
	static uint32_t next;

	/* Start from the clock, so that the first message after a restart is not a duplicate. */
	if (!next)
		next = time(NULL) << 8 | 1;
	secs_set_system(header, OWN_SYSTEM | (next++ & 0xffffff));
}

char *secs_text(const struct secs_header *header, char text[SECS_TEXT_MAX])
{
	snprintf(text, SECS_TEXT_MAX, "S%uF%u%s (system bytes %08x)", secs_stream(header),
		 header->function, secs_wants_reply(header) ? " W" : "", secs_system(header));
	return text;
}
