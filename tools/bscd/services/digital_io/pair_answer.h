/* SPDX-License-Identifier: GPL-2.0 */
/* A driven unit answers each :PAIR with its timeout in milliseconds, and any terminator. */
#ifndef BSCD_IO_PAIR_ANSWER_H
#define BSCD_IO_PAIR_ANSWER_H

#include <stdint.h>

#define IO_PAIR_TIMEOUT_MIN_MS	50
#define IO_PAIR_TIMEOUT_MAX_MS	60000

/*
 * Takes one byte of the answers. *@digits starts as 0, and is kept from one call to the next.
 * Returns the timeout if the byte ends an answer, or 0. After -1, for a wrong byte, start afresh.
 */
int io_pair_answer_take(uint32_t *digits, uint8_t byte);

#endif
