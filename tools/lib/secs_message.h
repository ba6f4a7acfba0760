/* SPDX-License-Identifier: GPL-2.0 */
/* The header of a SECS message, which an AF_BSC socket has in front of the body. */
#ifndef BSC_LIB_SECS_MESSAGE_H
#define BSC_LIB_SECS_MESSAGE_H

#include "../../net/bsc/secs1/block.h"

/* Reads "S1F1", "S1F1W" or "S1F1 W" into those fields of @header. */
bool secs_parse_name(const char *text, struct secs1_header *header);
/* System bytes that a message sent lately is unlikely to have had */
void secs_fresh_system(struct secs1_header *header);
/* Whether a message is the reply to @primary, or a stream 9 report on it */
bool secs_answers(const struct secs1_header *primary, const u8 *message, size_t len);
/* Whether such an answer is function 0 or a report, and so no true reply */
bool secs_refuses(const struct secs1_header *answer);

#endif
