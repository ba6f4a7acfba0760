// SPDX-License-Identifier: GPL-2.0
/* Any bytes as a driven unit's answers. A timeout is in range, and is what its digits spell. */
#include <assert.h>
#include <stdlib.h>

#include "bscd/services/digital_io/pair_answer.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	uint32_t digits = 0;
	size_t start = 0;

	for (size_t i = 0; i < size; i++) {
		int timeout = io_pair_answer_take(&digits, data[i]);

		if (timeout < 0)
			break;
		if (timeout) {
			assert(timeout >= IO_PAIR_TIMEOUT_MIN_MS);
			assert(timeout <= IO_PAIR_TIMEOUT_MAX_MS);
			assert(timeout == strtol((const char *)data + start, NULL, 10));
		}
		if (data[i] < ' ')
			start = i + 1;
	}
	return 0;
}
