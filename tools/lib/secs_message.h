/* SPDX-License-Identifier: GPL-2.0 */
/* These helpers work on the header of a SECS message, which precedes the body on a socket. */
#ifndef BSC_LIB_SECS_MESSAGE_H
#define BSC_LIB_SECS_MESSAGE_H

#include "../../net/bsc/secs1/block.h"

/* Parses "S1F1", "S1F1W" or "S1F1 W" into the stream, function and W bit of @header. */
bool secs_parse_name(const char *text, struct secs1_header *header);
/* Gives @header random system bytes, so that they differ from those of recent messages. */
void secs_fresh_system(struct secs1_header *header);
/* Returns whether @message is the reply to @primary, or a stream 9 error report about it. */
bool secs_answers(const struct secs1_header *primary, const u8 *message, size_t len);
/* Returns whether an answer is an abort (function 0) or a stream 9 report, not a true reply. */
bool secs_refuses(const struct secs1_header *answer);

#endif
