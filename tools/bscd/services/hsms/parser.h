/* SPDX-License-Identifier: GPL-2.0 */
/* Finds HSMS messages in a stream of bytes, however it is cut. Does no I/O. */
#ifndef BSCD_HSMS_PARSER_H
#define BSCD_HSMS_PARSER_H

#include <stddef.h>

#include "message.h"

#define HSMS_LENGTH_LEN	4
/* What SECS-I can carry: a header and 32767 full blocks. */
#define HSMS_LENGTH_MAX	7995158

/**
 * enum hsms_parsed - why hsms_parse() stopped
 * @HSMS_MORE: it has used all of its input
 * @HSMS_HEADER: @len and @header are known. The body is skipped, and takes no
 *	memory, unless hsms_parser_keep() is called now.
 * @HSMS_END: the message is over; hsms_parser_take() has it, if it was kept
 * @HSMS_BAD_LENGTH: @len is impossible, and the stream cannot be followed further
 */
enum hsms_parsed {
	HSMS_MORE,
	HSMS_HEADER,
	HSMS_END,
	HSMS_BAD_LENGTH,
};

/* Starts zeroed. @got counts the present message's bytes, its length included. */
struct hsms_parser {
	uint32_t len;
	struct secs_header header;
	uint32_t got;
	struct message *message;
};

/* Moves *@data and *@size past what it used. Call it until it returns HSMS_MORE. */
enum hsms_parsed hsms_parse(struct hsms_parser *parser, const uint8_t **data, size_t *size);
/* Returns false if there is no memory. */
bool hsms_parser_keep(struct hsms_parser *parser);
/* The caller frees the result, which may be NULL. Also how to clean up in mid-message. */
struct message *hsms_parser_take(struct hsms_parser *parser);

static inline bool hsms_parser_in_message(const struct hsms_parser *parser)
{
	return parser->got;
}

#endif
