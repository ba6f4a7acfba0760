// SPDX-License-Identifier: GPL-2.0
#include "line/recorder.h"
#include "section/service.h"

static bool is_recording(const struct line *line)
{
	return line->section->journaled && line->params.protocol == BSC_PROTOCOL_BISYNC;
}

static struct journal_ticket begin(const struct line *line, const char *direction,
				   const uint8_t *data, size_t len, size_t heading, uint64_t since)
{
	struct section *section = line->section;
	const char *name = line->settings->name;
	struct service_status status = { 0 };

	if (section->instance)
		section->service->status(section->instance, &status);
	heading = min(heading, len);
	return journal_begin(section, &(struct journal_message){
		.direction = direction,
		.format = line->params.code == BSC_CODE_ASCII ? "ascii" : "ebcdic",
		.header = heading ? data : NULL,
		.header_len = heading,
		.body = len ? data + heading : (const uint8_t *)"",
		.body_len = len - heading,
		.arrived = since,
		.line = strcmp(name, section->name) ? name : NULL,
		.peer = status.peer,
	});
}

struct journal_ticket recorder_sending(const struct recorder *recorder, const void *data,
				       size_t len, size_t heading, uint64_t since)
{
	if (!is_recording(recorder->line))
		return (struct journal_ticket){ 0 };
	return begin(recorder->line, JOURNAL_TO_LINE, data, len, heading, since);
}

/* Enters the blocks that have been gathered as one message. */
static struct journal_ticket take_blocks(struct recorder *recorder)
{
	size_t len = evbuffer_get_length(recorder->blocks);
	struct journal_ticket ticket;

	ticket = begin(recorder->line, JOURNAL_FROM_LINE,
		       len ? must(evbuffer_pullup(recorder->blocks, len)) : NULL, len,
		       recorder->heading, recorder->since);
	evbuffer_free(recorder->blocks);
	recorder->blocks = NULL;
	return ticket;
}

static void end_held(struct recorder *recorder, enum journal_outcome outcome, const char *why)
{
	journal_end(recorder->held, outcome, why);
	recorder->held = (struct journal_ticket){ 0 };
}

void recorder_received(struct recorder *recorder, const struct bsc_record *record,
		       const uint8_t *data, bool whole)
{
	end_held(recorder, JOURNAL_FAILED, "its sender stopped waiting for the ACK");
	if (!recorder->blocks && !is_recording(recorder->line))
		return;
	if (!recorder->blocks) {
		recorder->blocks = must(evbuffer_new());
		recorder->heading = record->heading;
		recorder->since = loop_now();
	}
	buffer_add(recorder->blocks, data, record->len);

	if (record->last && record->has_ticket)
		recorder->held = take_blocks(recorder);
	else if (record->last || whole)
		journal_end(take_blocks(recorder), JOURNAL_QUEUED, NULL);
	else if (evbuffer_get_length(recorder->blocks) >= RECORDER_PART_MAX)
		journal_end(take_blocks(recorder), JOURNAL_QUEUED,
			    "the message goes on in a later record");
}

void recorder_accepted(struct recorder *recorder)
{
	end_held(recorder, recorder->only_queues ? JOURNAL_QUEUED : JOURNAL_DELIVERED, NULL);
}

void recorder_failed(struct recorder *recorder, const char *why)
{
	if (recorder->blocks)
		recorder->held = take_blocks(recorder);
	end_held(recorder, JOURNAL_FAILED, why);
}
