// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>

#include "pair_answer.h"

int io_pair_answer_take(uint32_t *digits, uint8_t byte)
{
	uint32_t timeout = *digits;

	if (isdigit(byte)) {
		*digits = 10 * timeout + byte - '0';
		return *digits <= IO_PAIR_TIMEOUT_MAX_MS ? 0 : -1;
	}
	if (byte >= ' ' || (timeout && timeout < IO_PAIR_TIMEOUT_MIN_MS))
		return -1;
	*digits = 0;
	return timeout;
}
