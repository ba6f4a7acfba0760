/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The far end of a line may acknowledge and drop a block whose header equals that of the last block
 * that it got. If a new host starts with its predecessor's last system bytes, its first message
 * would be lost without a trace. This record of what the far end last got finds such a message.
 */
#ifndef BSCD_HSMS_LAST_BLOCKS_H
#define BSCD_HSMS_LAST_BLOCKS_H

#include "message.h"

/* This is the first block of a message, and the selection that it came from. */
struct first_block {
	uint32_t epoch, len;
	uint8_t bytes[SECS1_MAX_LENGTH];
};

/* The far end last got the message that was @delivered, or perhaps the one that was @tried. */
struct last_blocks {
	struct first_block delivered, tried;
};

/* Returns whether a primary has the header, but not the data, of another host's last message. */
bool last_blocks_mistakable(const struct last_blocks *last, const struct message *message);
/* The message is about to be sent. */
void last_blocks_try(struct last_blocks *last, const struct message *message);
/* The message that was last tried has been delivered. */
void last_blocks_delivered(struct last_blocks *last);

#endif
