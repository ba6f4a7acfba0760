// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <sys/random.h>

#include "secs_message.h"

#define STREAM_REPORTS	9

/* Reads a letter and a number up to @max, or returns -1. */
static int take_field(const char **text, char letter, unsigned long max)
{
	unsigned long value;
	char *end;

	if (toupper((u8)**text) != letter || !isdigit((u8)(*text)[1]))
		return -1;
	value = strtoul(*text + 1, &end, 10);
	*text = end;
	return value <= max ? value : -1;
}

bool secs_parse_name(const char *text, struct secs1_header *header)
{
	int stream = take_field(&text, 'S', 127), function = take_field(&text, 'F', 255);

	text += strspn(text, " ");
	header->stream = stream | (*text ? SECS1_FLAG : 0);
	header->function = function;
	return stream >= 0 && function >= 0 && (!*text || !strcasecmp(text, "W"));
}

void secs_fresh_system(struct secs1_header *header)
{
	while (getrandom(header->system, sizeof(header->system), GRND_INSECURE) < 0 &&
	       errno == EINTR)
		;
}

bool secs_answers(const struct secs1_header *primary, const u8 *message, size_t len)
{
	const struct secs1_header *header = (const struct secs1_header *)message;

	/* The body of a stream 9 report is a binary item that holds the offending header. */
	if ((header->stream & ~SECS1_FLAG) == STREAM_REPORTS)
		return len >= 2 * sizeof(*header) + 2 &&
		       !memcmp(message + len - sizeof(header->system), primary->system,
			       sizeof(header->system));
	return !(header->function % 2) &&
	       !memcmp(header->system, primary->system, sizeof(header->system));
}

bool secs_refuses(const struct secs1_header *answer)
{
	return !answer->function || (answer->stream & ~SECS1_FLAG) == STREAM_REPORTS;
}
