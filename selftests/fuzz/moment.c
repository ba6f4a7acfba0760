// SPDX-License-Identifier: GPL-2.0
/* Any text as a span, and as a moment. A moment that names no day is never in the future. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "fuzz.h"
#include "lib/moment.h"

#define NOW	1800000000
#define DAY_MAX	(25 * 3600)

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text = strndup((const char *)data, size);
	struct moment moment;
	uint64_t seconds;
	bool is_moment = moment_parse(text, NOW, &moment);

	if (span_parse(text, &seconds))
		assert(is_moment && moment.start == (seconds < NOW ? NOW - (time_t)seconds : 0));
	if (is_moment) {
		assert(moment.start >= 0 && moment.end >= moment.start);
		assert(moment.end - moment.start < DAY_MAX);
		assert(!moment.daily || (moment.start <= NOW && moment.start > NOW - DAY_MAX));
	}
	free(text);
	return 0;
}
