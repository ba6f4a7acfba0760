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
#include "journal/journal.h"

#define SECS_TEXT_MAX	48

/* These are the stream of error reports, and the functions of it that the gateway sends. */
#define S9_STREAM		9
#define S9F_UNKNOWN_ID		1
#define S9F_TIMEOUT		9
#define S9F_TOO_LONG		11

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
 * struct origin - what is kept of a message in order to report its outcome
 * @header: as its sender wrote it
 * @recorded: it has been offered to the journal
 * @ticket: the journal's ticket, if so
 */
struct origin {
	struct secs_header header;
	bool recorded;
	struct journal_ticket ticket;
};

/* This makes the origin of a message of which only the header is known. */
#define ORIGIN(of) (&(struct origin){ .header = *(of) })

/**
 * struct message - freed with free()
 * @next: in a queue for the line
 * @arrived: the loop_now() at which it reached this machine
 * @origin: for answering its sender
 * @len: of @header and @body
 * @epoch: which selection or question it came from; 0 for a message of our own
 * @spare: it is held outside the section's backlog
 * @prepared: it has been readied for the line
 * @mistakable: it needs other system bytes, or the line's far end may take it for a repeat
 * @header: followed at once by @body
 * @body: is not parsed, except for the header that an S9 report quotes
 */
struct message {
	STAILQ_ENTRY(message) next;
	uint64_t arrived;
	struct origin origin;
	uint32_t len;
	uint32_t epoch;
	bool spare, prepared, mistakable;
	struct secs_header header;
	uint8_t body[];
};

/* Only @len is set. Returns NULL if there is no memory. */
struct message *message_new(uint32_t len);
/* Makes a message of memory that already holds @len bytes in the place of its header and body. */
struct message *message_adopt(void *memory, uint32_t len);
/* Makes an S9 report with system bytes of our own, whose body quotes the header @about. */
struct message *message_new_report(uint8_t function, const struct secs_header *about);
/* If @message is an S9 report about a message that its sender received, returns the quotation. */
struct secs_header *message_quoted_header(struct message *message);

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

static inline bool secs_same_function(const struct secs_header *a, const struct secs_header *b)
{
	return secs_stream(a) == secs_stream(b) && a->function == b->function;
}

uint32_t secs_system(const struct secs_header *header);
void secs_set_system(struct secs_header *header, uint32_t system);
/* Gives the header system bytes of our own, in a range that peers seldom use. */
void secs_own_system(struct secs_header *header);

/* "S1F1 W (system bytes 0000002a)" */
char *secs_text(const struct secs_header *header, char text[SECS_TEXT_MAX]);
#define SECS(header) secs_text(header, (char [SECS_TEXT_MAX]) { 0 })

#endif
