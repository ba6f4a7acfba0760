/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The journal records the messages and the events of the sections that ask for it. The calls below
 * only copy into a queue, which a thread writes out twice a second. When the queue is full,
 * records are dropped and counted, so a disk never holds up a line.
 */
#ifndef BSCD_JOURNAL_H
#define BSCD_JOURNAL_H

#include "journal/entry.h"
#include "section/section.h"

#define JOURNAL_QUEUE_MAX	(32 * 1024 * 1024)

/* These are the counters of [bscd]. */
enum journal_counter { JOURNAL_WRITTEN, JOURNAL_LOST, JOURNAL_COUNTERS };

/**
 * struct journal_message - a message as it arrives; the journal copies all of it
 * @direction: JOURNAL_TO_LINE or JOURNAL_FROM_LINE
 * @format: JOURNAL_SECS, or the name of a bisync line's code
 * @header: the ten bytes of a SECS message, or a bisync heading
 * @header_len: its length, which may be 0
 * @body: NULL if the body was never received
 * @body_len: its length
 * @arrived: the loop_now() at which it arrived, or 0 for now
 * @request: for a reply, what journal_end() returned for its request; or 0
 * @line: the interface, if it is not named after the section; or NULL
 * @peer: the address of the TCP peer, or NULL
 * @author: who made the message, unless it came from the line or the peer; or NULL
 */
struct journal_message {
	const char *direction, *format;
	const void *header;
	size_t header_len;
	const void *body;
	size_t body_len;
	uint64_t arrived, request;
	const char *line, *peer, *author;
};

/* This stands for a message that has no outcome yet. It is zero if the message is not recorded. */
struct journal_ticket {
	uint64_t serial;
	struct journal_entry *entry;
};

struct journal_ticket journal_begin(struct section *section, const struct journal_message *message);
/* Call this once for each ticket. @reason may be NULL. Returns a number for @request, or 0. */
uint64_t journal_end(struct journal_ticket ticket, enum journal_outcome outcome,
		     const char *reason);

void journal_init(void);
/* [bscd] calls this when it starts and when its settings change. It shows the journal's trouble. */
void journal_configure(struct section *global, const struct journal_settings *settings);
/* [bscd] calls this when it stops. Records go on being queued. */
void journal_release_section(void);
/* Returns the folder of the file. */
const char *journal_folder(void);
/* Has the file set aside, because a reader has found it damaged. */
void journal_report_damage(void);
/* Writes what is queued and closes the file, within loop_drain(). */
void journal_close(void);

#endif
