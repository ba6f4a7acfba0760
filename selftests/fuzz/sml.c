// SPDX-License-Identifier: GPL-2.0
/*
 * Any body as SML. The text is UTF-8 with no control character but newline, and within
 * its limits. Unless it ends with a comment, it accounts for every byte of the body.
 */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "fuzz.h"
#include "lib/sml.h"
#include "shown_text.h"

/* The text may exceed its limit by this much: one line, and the end of every open list. */
#define OVERRUN	4096

/* The size of one value of the format named at @name */
static size_t value_size(const char *name)
{
	if (*name == 'L')
		return 0;
	return strchr("IUF", *name) ? name[1] - '0' : 1;
}

/* Steps through the body by the sizes that the text gives its items. Returns the final offset. */
static size_t walk(const char *text, const uint8_t *body, size_t len)
{
	size_t at = 0;

	for (const char *line = text; *line; line = strchr(line, '\n') + 1) {
		size_t indent = strspn(line, " "), size, count, length = 0;

		if (line[indent] != '<')
			continue;
		assert(indent <= 2 * SML_DEPTH_MAX && at < len);
		size = value_size(line + indent + 1);
		count = strtoul(strchr(line, '[') + 1, NULL, 10);
		for (int bytes = body[at++] & 3; bytes; bytes--)
			length = length << 8 | body[at++];
		assert(length == count * (size ?: 1));
		at += count * size;
	}
	return at;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text = sml_format(data, size, &(struct sml_options){ .charset = size % 4 });
	size_t len = strlen(text);

	assert(!len == !size && len <= SML_TEXT_MAX + OVERRUN);
	assert(!len || text[len - 1] == '\n');
	assert(is_shown_safely(text, "\n"));
	if (*text == '/' || strstr(text, "\n//"))
		assert(walk(text, data, size) <= size);
	else
		assert(walk(text, data, size) == size);
	free(text);
	return 0;
}
