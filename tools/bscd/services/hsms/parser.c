// SPDX-License-Identifier: GPL-2.0
#include <string.h>
#include <sys/param.h>

#include "parser.h"

#define BODY_START (HSMS_LENGTH_LEN + SECS1_HEADER_LEN)

/* Fills the field that spans @start to @end of the message. Returns whether it is whole. */
static bool fill(struct hsms_parser *parser, void *field, uint32_t start, uint32_t end,
		 const uint8_t **data, size_t *size)
{
	size_t len = MIN(*size, end - parser->got);

	if (len) {
		if (field)
			memcpy((uint8_t *)field + parser->got - start, *data, len);
		parser->got += len;
		*data += len;
		*size -= len;
	}
	return parser->got == end;
}

enum hsms_parsed hsms_parse(struct hsms_parser *parser, const uint8_t **data, size_t *size)
{
	for (; parser->got < HSMS_LENGTH_LEN; parser->got++, (*size)--) {
		if (!*size)
			return HSMS_MORE;
		parser->len = parser->len << 8 | *(*data)++;
	}
	if (parser->len < SECS1_HEADER_LEN || parser->len > HSMS_LENGTH_MAX)
		return HSMS_BAD_LENGTH;

	if (parser->got < BODY_START)
		return fill(parser, &parser->header, HSMS_LENGTH_LEN, BODY_START, data, size) ?
		       HSMS_HEADER : HSMS_MORE;

	if (!fill(parser, parser->message ? parser->message->body : NULL, BODY_START,
		  HSMS_LENGTH_LEN + parser->len, data, size))
		return HSMS_MORE;
	parser->got = 0;
	return HSMS_END;
}

bool hsms_parser_keep(struct hsms_parser *parser)
{
	parser->message = message_new(parser->len);
	if (parser->message)
		parser->message->header = parser->header;
	return parser->message;
}

struct message *hsms_parser_take(struct hsms_parser *parser)
{
	struct message *message = parser->message;

	parser->message = NULL;
	return message;
}
