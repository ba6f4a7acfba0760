// SPDX-License-Identifier: GPL-2.0
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/job.h"
#include "journal/journal.h"
#include "journal/reader.h"
#include "journal/store.h"
#include "lib/alloc.h"
#include "lib/quantity.h"

/* A batch is written this long after its first entry, or as soon as it has this many bytes. */
#define BATCH_MS	500
#define BATCH_BYTES	(1024 * 1024)
/* A write that takes this long is trouble. */
#define SLOW_MS		2000
#define RETRY_MS	1000
/* With nothing to write, old records are still removed this often. */
#define IDLE_MS		60000

/**
 * struct gap - the records that have been dropped since the last one that was queued
 * @messages: how many messages
 * @events: how many events
 * @from_ms: when the first arrived
 * @to_ms: when the last arrived
 */
struct gap {
	uint64_t messages, events, from_ms, to_ms;
};

/**
 * struct journal - the loop's side of the journal
 * @global: the section [bscd], or NULL while that is restarting
 * @settings: for the next batch
 * @listener: hears the log
 * @queue: the entries that no batch has taken
 * @bytes: the size of @queue and of the batch
 * @serial: of the latest message
 * @taken_serial: a batch has taken the messages up to this one, so their entries are out of reach
 * @sequence: of the latest record
 * @clock_offset: turns a loop_now() into a time since 1970; 0 until a batch needs it
 * @gap: what has been dropped
 * @batch: is written by @write, and belongs to its thread while @writing
 * @check: looks for damage in a file that was there before us, while @checking
 * @timer: starts the next batch; while @writing, it notices that the disk is slow
 * @due: @timer is running for entries, and not only for IDLE_MS
 * @damaged: a reader has found the file damaged
 * @closing: the daemon is about to exit
 * @in_use: there has been something to record
 * @trouble: "journal_failing"
 */
static struct journal {
	struct section *global;
	struct journal_settings settings;
	struct log_listener listener;
	struct journal_queue queue;
	size_t bytes;
	uint64_t serial, taken_serial, sequence, clock_offset;
	struct gap gap;

	struct batch batch;
	struct job write;
	struct check {
		struct job job;
		char folder[sizeof_field(struct journal_settings, folder)];
		bool damaged;
	} check;
	struct timer timer;
	bool writing, checking, due, damaged, closing, in_use;
	struct trouble trouble;
} journal = { .queue = TAILQ_HEAD_INITIALIZER(journal.queue) };

/* The calendar's clock is read once for each batch, and not for each message. */
static uint64_t time_of(uint64_t loop_time)
{
	if (!journal.clock_offset) {
		traffic_stamp(&journal.clock_offset);
		journal.clock_offset -= loop_now();
	}
	return loop_time + journal.clock_offset;
}

static void count(enum journal_counter counter, uint64_t by)
{
	if (journal.global)
		journal.global->counters[counter] += by;
}

static void schedule(void)
{
	journal.in_use = true;
	if (journal.writing || !journal.global)
		return;
	if (journal.bytes >= BATCH_BYTES && !journal.trouble.text)
		timer_start(&journal.timer, 0);
	else if (!journal.due)
		timer_start(&journal.timer, BATCH_MS);
	journal.due = true;
}

/* Returns NULL if there is no memory for @extra bytes of data. */
static struct journal_entry *enqueue(enum entry_type type, const char *section, size_t extra)
{
	struct journal_entry *entry = malloc(sizeof(*entry) + extra);

	if (!entry)
		return NULL;
	*entry = (struct journal_entry){ .type = type, .size = sizeof(*entry) + extra };
	memcpy(entry->section, section, strnlen(section, sizeof(entry->section) - 1));
	TAILQ_INSERT_TAIL(&journal.queue, entry, next);
	journal.bytes += entry->size;
	schedule();
	return entry;
}

static void enqueue_gap(void)
{
	const struct gap *gap = &journal.gap;
	struct journal_entry *entry = must(enqueue(ENTRY_GAP, CONFIG_GLOBAL, LOG_TEXT_MAX));

	snprintf((char *)entry->data, LOG_TEXT_MAX,
		 "%" PRIu64 " messages and %" PRIu64 " events were not recorded, %s", gap->messages,
		 gap->events, "because the disk did not take them in time");
	entry->text = (char *)entry->data;
	entry->sequence = ++journal.sequence;
	entry->arrived_ms = gap->from_ms;
	entry->ended_ms = gap->to_ms;
	journal.gap = (struct gap){ 0 };
}

/* Once a record has been dropped, so are all others until a batch is written: that is one gap. */
static struct journal_entry *admit(enum entry_type type, const char *section, size_t extra)
{
	struct journal_entry *entry = NULL;
	struct gap *gap = &journal.gap;

	if (!gap->from_ms && journal.bytes + extra <= JOURNAL_QUEUE_MAX)
		entry = enqueue(type, section, extra);
	if (entry)
		return entry;
	gap->to_ms = time_of(loop_now());
	gap->from_ms = gap->from_ms ?: gap->to_ms;
	gap->messages += type != ENTRY_EVENT;
	gap->events += type == ENTRY_EVENT;
	count(JOURNAL_LOST, 1);
	schedule();
	return NULL;
}

static size_t size_of(const char *text)
{
	return text ? strlen(text) + 1 : 0;
}

/* Copies @data to *@next, and moves that on. Returns the copy, or NULL for NULL. */
static void *place(uint8_t **next, const void *data, size_t len)
{
	*next += len;
	return data ? memcpy(*next - len, data, len) : NULL;
}

struct journal_ticket journal_begin(struct section *section, const struct journal_message *message)
{
	size_t line = size_of(message->line), peer = size_of(message->peer);
	size_t author = size_of(message->author);
	struct journal_entry *entry = NULL;
	uint8_t *next;

	if (section->journaled)
		entry = admit(ENTRY_WAITING, section->name,
			      message->header_len + message->body_len + line + peer + author);
	if (!entry)
		return (struct journal_ticket){ 0 };

	entry->serial = ++journal.serial;
	entry->request = message->request;
	entry->arrived_ms = time_of(message->arrived ?: loop_now());
	entry->direction = message->direction;
	entry->format = message->format;
	entry->header_len = message->header_len;
	entry->body_len = message->body_len;
	next = entry->data;
	entry->header = place(&next, message->header, message->header_len);
	entry->body = place(&next, message->body, message->body_len);
	entry->line = place(&next, message->line, line);
	entry->peer = place(&next, message->peer, peer);
	entry->author = place(&next, message->author, author);
	return (struct journal_ticket){ entry->serial, entry };
}

uint64_t journal_end(struct journal_ticket ticket, enum journal_outcome outcome,
		     const char *reason)
{
	struct journal_entry *entry = ticket.entry;

	if (!ticket.serial)
		return 0;
	if (ticket.serial > journal.taken_serial) {
		entry->type = ENTRY_MESSAGE;
		TAILQ_REMOVE(&journal.queue, entry, next);
		TAILQ_INSERT_TAIL(&journal.queue, entry, next);
	} else {
		/* This may exceed the queue's limit, but only once for each message that waits. */
		entry = must(enqueue(ENTRY_OUTCOME, "", 0));
		entry->serial = ticket.serial;
	}
	entry->sequence = ++journal.sequence;
	entry->ended_ms = time_of(loop_now());
	entry->outcome = outcome;
	entry->reason = reason ? must_strdup(reason) : NULL;
	entry->size += size_of(reason);
	journal.bytes += size_of(reason);
	return entry->sequence;
}

/* The daemon's own events are recorded if those of any section are. */
static bool wants_events(const char *name)
{
	const struct section *section = section_find(name);

	if (strcmp(name, CONFIG_GLOBAL))
		return section && section->journaled;
	TAILQ_FOREACH(section, &sections, next)
		if (section->journaled)
			return true;
	return false;
}

static void heard(struct log_listener *listener, const char *section, const struct log_event *event)
{
	struct journal_entry *entry;

	if (event->level == LEVEL_DEBUG || !wants_events(section))
		return;
	entry = admit(ENTRY_EVENT, section, size_of(event->text));
	if (!entry)
		return;
	entry->sequence = ++journal.sequence;
	entry->arrived_ms = event->time_ms;
	entry->level = log_level_names[event->level];
	entry->text = memcpy(entry->data, event->text, size_of(event->text));
}

static void set_trouble(const char *why)
{
	uint64_t lost = journal.gap.messages + journal.gap.events;

	if (journal.global)
		trouble_set(&journal.trouble, journal.global, "journal_failing",
			    "the journal is not being written: %s; %s wait in memory, and %" PRIu64
			    " records are lost", why, SIZE(journal.bytes), lost);
}

static void check_file(struct job *job)
{
	struct check *check = container_of(job, struct check, job);

	check->damaged = journal_is_damaged(check->folder);
}

void journal_report_damage(void)
{
	if (!journal.in_use)
		return;
	journal.damaged = true;
	schedule();
}

static void checked(struct job *job)
{
	journal.checking = false;
	if (journal.check.damaged)
		journal_report_damage();
}

/* The writer touches only the end of a file, and would not notice damage elsewhere. */
static void start_check(void)
{
	if (journal.checking || journal.closing)
		return;
	journal.checking = true;
	journal.check.job = (struct job){ .work = check_file, .done = checked };
	memcpy(journal.check.folder, journal.batch.settings.folder, sizeof(journal.check.folder));
	job_start(&journal.check.job);
}

static void start_batch(void)
{
	struct batch *batch = &journal.batch;

	*batch = (struct batch){
		.settings = journal.settings,
		.suspect = journal.damaged,
		.closing = journal.closing,
	};
	TAILQ_INIT(&batch->entries);
	TAILQ_CONCAT(&batch->entries, &journal.queue, next);
	journal.taken_serial = journal.serial;
	journal.clock_offset = 0;
	journal.damaged = false;
	journal.due = false;
	journal.writing = true;
	timer_start(&journal.timer, SLOW_MS);
	job_start(&journal.write);
}

/* Returns how many records there were. */
static uint64_t free_entries(struct journal_queue *entries)
{
	struct journal_entry *entry;
	uint64_t records = 0;

	while ((entry = TAILQ_FIRST(entries))) {
		TAILQ_REMOVE(entries, entry, next);
		records += entry->type != ENTRY_WAITING;
		journal.bytes -= entry->size;
		free(entry->reason);
		free(entry);
	}
	return records;
}

static void batch_failed(struct batch *batch)
{
	TAILQ_CONCAT(&batch->entries, &journal.queue, next);
	if (batch->closing) {
		log_error(NULL, "%" PRIu64 " records could not be written to the journal: %s",
			  free_entries(&batch->entries) + journal.gap.messages + journal.gap.events,
			  batch->error);
		return;
	}
	TAILQ_CONCAT(&journal.queue, &batch->entries, next);
	journal.due = true;
	timer_start(&journal.timer, RETRY_MS);
	set_trouble(batch->error);
}

static void batch_written(struct batch *batch)
{
	uint64_t lost = journal.gap.messages + journal.gap.events;

	count(JOURNAL_WRITTEN, free_entries(&batch->entries) - batch->orphans);
	count(JOURNAL_LOST, batch->orphans);
	if (batch->closing)
		return;
	timer_start(&journal.timer, batch->unfinished ? 0 : IDLE_MS);
	journal.due = batch->unfinished;
	if (batch->opened_old)
		start_check();

	/* What came while the disk was slow may still fill the queue. */
	if (lost && journal.bytes <= JOURNAL_QUEUE_MAX / 2) {
		enqueue_gap();
		log_error(journal.global, "the journal has a gap of %" PRIu64 " records", lost);
	}
	if (trouble_clear(&journal.trouble))
		log_info(journal.global, "the journal is being written again");
	if (journal.bytes || journal.damaged)
		schedule();
}

static void write_batch(struct job *job)
{
	store_write(&journal.batch);
}

static void batch_done(struct job *job)
{
	struct batch *batch = &journal.batch;

	journal.writing = false;
	timer_stop(&journal.timer);
	if (batch->error[0])
		batch_failed(batch);
	else
		batch_written(batch);
	if (batch->notice[0])
		log_error(journal.global, "%s", batch->notice);
	if (journal.closing && !batch->closing)
		journal_close();
}

static void timer_expired(void *unused)
{
	if (journal.writing) {
		set_trouble("the disk is slow");
		timer_start(&journal.timer, RETRY_MS);
	} else {
		start_batch();
	}
}

void journal_init(void)
{
	store_init();
	journal.listener.heard = heard;
	log_listen(&journal.listener);
	journal.write = (struct job){ .work = write_batch, .done = batch_done, .awaited = true };
	timer_init(&journal.timer, timer_expired, NULL);
}

void journal_configure(struct section *global, const struct journal_settings *settings)
{
	journal.global = global;
	journal.settings = *settings;
	if (journal.in_use)
		schedule();
}

void journal_release_section(void)
{
	trouble_clear(&journal.trouble);
	journal.global = NULL;
}

const char *journal_folder(void)
{
	return journal.settings.folder;
}

void journal_close(void)
{
	journal.closing = true;
	if (journal.writing || !journal.in_use)
		return;
	if (journal.gap.from_ms)
		enqueue_gap();
	start_batch();
}
