/* SPDX-License-Identifier: GPL-2.0 */
/* The loop hands these structures to the thread that writes the journal. */
#ifndef BSCD_JOURNAL_ENTRY_H
#define BSCD_JOURNAL_ENTRY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/queue.h>

#include "config/config.h"

#define JOURNAL_TO_LINE		"to_line"
#define JOURNAL_FROM_LINE	"from_line"
#define JOURNAL_SECS		"secs"

/**
 * enum journal_outcome - how a message has ended
 * @JOURNAL_DELIVERED: its receiver has acknowledged it
 * @JOURNAL_QUEUED: it has been passed on, and no acknowledgement is awaited
 * @JOURNAL_FAILED: it was dropped, refused, or not acknowledged
 */
enum journal_outcome { JOURNAL_DELIVERED, JOURNAL_QUEUED, JOURNAL_FAILED };

/**
 * enum entry_type - what an entry adds to the file
 * @ENTRY_MESSAGE: a message with its outcome
 * @ENTRY_WAITING: a message whose outcome comes in a later batch
 * @ENTRY_OUTCOME: the outcome of such a message
 * @ENTRY_EVENT: a line of the log
 * @ENTRY_GAP: a span of time of which records are missing
 */
enum entry_type { ENTRY_MESSAGE, ENTRY_WAITING, ENTRY_OUTCOME, ENTRY_EVENT, ENTRY_GAP };

/**
 * struct journal_entry - one item of the queue; see struct journal_message for the other fields
 * @next: links it into the queue or a batch
 * @type: says which fields are set
 * @size: how much of the queue's limit it takes
 * @serial: pairs an ENTRY_OUTCOME with its ENTRY_WAITING
 * @sequence: counts the records of this run from 1. The id of the record follows from it.
 * @request: the @sequence of the request, or 0
 * @reason: allocated apart, or NULL. The other pointers are constants, or point into @data.
 */
struct journal_entry {
	TAILQ_ENTRY(journal_entry) next;
	enum entry_type type;
	enum journal_outcome outcome;
	size_t size;
	uint64_t serial, sequence, request, arrived_ms, ended_ms;
	char *reason;
	const char *direction, *format, *line, *peer, *author, *level, *text;
	const uint8_t *header, *body;
	size_t header_len, body_len;
	char section[CONFIG_NAME_MAX];
	uint8_t data[];
};

TAILQ_HEAD(journal_queue, journal_entry);

/* @group may read the file, unless it is empty. @keep_s and @size bound the file. */
struct journal_settings {
	char folder[256], group[64];
	uint64_t keep_s, size;
};

#endif
