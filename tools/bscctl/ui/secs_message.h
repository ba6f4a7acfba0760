/* SPDX-License-Identifier: GPL-2.0 */
/* SECS messages as an AF_BSC socket has them: a block's header, then the body. */
#ifndef BSCCTL_SECS_MESSAGE_H
#define BSCCTL_SECS_MESSAGE_H

#include "../../../net/bsc/secs1/block.h"
#include "ui/output.h"

/* Reads "S1F1", "S1F1W" or "S1F1 W" into those fields of @header. */
bool secs_parse_name(const char *text, struct secs1_header *header);
/* System bytes that a message sent lately is unlikely to have had */
void secs_fresh_system(struct secs1_header *header);
/* Whether a message is the reply to @primary, or a stream 9 report on it */
bool secs_answers(const struct secs1_header *primary, const u8 *message, size_t len);
/* Whether such an answer is function 0 or a report, and so no true reply */
bool secs_refuses(const struct secs1_header *answer);

/* Sets "name" and "header" in @report. */
void secs_describe_header(json_t *report, const struct secs1_header *header);
/* Sets "sml" in @report. */
void secs_describe_body(json_t *report, const u8 *body, size_t len);
/* Prints a report's "sml", with @prefix before each line. */
void secs_print_body(const json_t *report, const char *prefix);

#endif
