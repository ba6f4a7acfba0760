/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A SECS message. Its header is ten bytes long on both sides and differs in
 * few of them, so a message crosses the gateway in the buffer it arrived in.
 */
#ifndef BSCD_HSMS_MESSAGE_H
#define BSCD_HSMS_MESSAGE_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/queue.h>

#include "../../../../net/bsc/secs1/block.h"

#define SECS_TEXT_MAX	48

enum hsms_type {
	HSMS_DATA,
	HSMS_SELECT_REQ,
	HSMS_SELECT_RSP,
	HSMS_DESELECT_REQ,
	HSMS_DESELECT_RSP,
	HSMS_LINKTEST_REQ,
	HSMS_LINKTEST_RSP,
	HSMS_REJECT,
	HSMS_SEPARATE = 9,
};

/* In a control message, @function is the status or the reason. */
struct secs_header {
	uint8_t id[2];
	uint8_t stream;
	uint8_t function;
	union {
		uint8_t block[2];
		struct {
			uint8_t ptype;
			uint8_t stype;
		};
	};
	uint8_t system[4];
};

/**
 * struct message - freed with free()
 * @next: in a queue for the line
 * @len: of @header and @body
 * @epoch: which selection it came from; 0 for a message of our own
 * @id: the id as it arrived, for answering its sender
 * @header: followed at once by @body
 * @body: never looked at
 */
struct message {
	STAILQ_ENTRY(message) next;
	uint32_t len;
	uint32_t epoch;
	uint16_t id;
	struct secs_header header;
	uint8_t body[];
};

/* Only @len is set. Returns NULL if there is no memory. */
struct message *message_new(uint32_t len);
/* Makes a message of memory that already holds @len bytes in the place of its header and body. */
struct message *message_adopt(void *memory, uint32_t len);

static inline uint16_t secs_id(const struct secs_header *header)
{
	return header->id[0] << 8 | header->id[1];
}

static inline void secs_set_id(struct secs_header *header, uint16_t id)
{
	header->id[0] = id >> 8;
	header->id[1] = id;
}

static inline uint8_t secs_stream(const struct secs_header *header)
{
	return header->stream & ~SECS1_FLAG;
}

static inline bool secs_is_reply(const struct secs_header *header)
{
	return !(header->function % 2);
}

static inline bool secs_wants_reply(const struct secs_header *header)
{
	return header->stream & SECS1_FLAG;
}

uint32_t secs_system(const struct secs_header *header);
/* Gives the header system bytes of our own, in a range that peers seldom use. */
void secs_own_system(struct secs_header *header);

/* "S1F1 W (system bytes 0000002a)" */
char *secs_text(const struct secs_header *header, char text[SECS_TEXT_MAX]);
#define SECS(header) secs_text(header, (char [SECS_TEXT_MAX]) { 0 })

#endif
