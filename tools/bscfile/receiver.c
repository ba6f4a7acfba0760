// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "line.h"
#include "receiver.h"
#include "ui/progress.h"

static int open_spool(struct receiver *receiver, size_t index)
{
	if (!receiver->spool.folder)
		receiver->spool.path = receiver->paths[index];
	return spool_open(&receiver->spool);
}

void receiver_check(struct receiver *receiver)
{
	struct spool *spool = &receiver->spool;

	for (size_t i = 0; i < (spool->folder ? 1 : receiver->wanted); i++) {
		int err = open_spool(receiver, i);

		spool_close(spool, false);
		if (err)
			fail(EXIT_UNAVAILABLE, "cannot store a file for %s: %s", spool_name(spool),
			     strerror(-err));
		if (receiver->format->binary && !spool->folder && !strcmp(spool->path, "-") &&
		    isatty(STDOUT_FILENO))
			fail(EXIT_USAGE, "a binary file is not for a terminal; name a file");
	}
}

bool receiver_in_file(const struct receiver *receiver)
{
	return receiver->spool.out;
}

void receiver_abandon(struct receiver *receiver, const char *why)
{
	struct spool *spool = &receiver->spool;

	if (!receiver_in_file(receiver))
		return;
	progress_end();
	warning("a file for %s failed after %" PRIu64 " records: %s", spool_name(spool),
		receiver->unpacker.records, why);
	if (receiver->has_message)
		warning("its sender may count it as delivered, so what came is kept in %s",
			spool->hidden);
	spool_close(spool, receiver->has_message);
	receiver->failed++;
}

static void begin_file(struct receiver *receiver)
{
	int err = open_spool(receiver, receiver->received);

	if (err)
		fail(EXIT_FAILED, "cannot store a file for %s: %s; it was not acknowledged",
		     spool_name(&receiver->spool), strerror(-err));
	unpack_start(&receiver->unpacker, receiver->format, receiver->spool.out);
	receiver->mistake = NULL;
	receiver->has_message = false;
}

static void check_stored(struct receiver *receiver, int err)
{
	if (!err)
		return;
	receiver_abandon(receiver, strerror(-err));
	exit(EXIT_FAILED);
}

static void warn_of_oddities(const struct unpacker *unpacker)
{
	if (unpacker->converter.substituted)
		warning("%" PRIu64 " bytes were no characters of %s, and became SUB; %s",
			unpacker->converter.substituted, text_code_name(unpacker->format->code),
			"see --code-page");
	if (unpacker->controls)
		warning("the text has %" PRIu64 " control characters; see --emulate and --binary",
			unpacker->controls);
	if (unpacker->headings)
		warning("%" PRIu64 " bytes of headings were left out", unpacker->headings);
}

static void end_file(struct receiver *receiver)
{
	const struct unpacker *unpacker = &receiver->unpacker;
	const char *suffix = unpacker->component == COMPONENT_PUNCH ? "pun" : "prt";

	progress_end();
	check_stored(receiver, spool_publish(&receiver->spool, suffix));
	spool_close(&receiver->spool, false);
	warn_of_oddities(unpacker);
	receiver->received++;
}

static void answer_block(struct receiver *receiver, struct bsc_socket *sock,
			 const struct bsc_record *record)
{
	check_stored(receiver, spool_flush(&receiver->spool, record->last));
	if (receiver->mistake) {
		bsc_reject(sock, record->ticket);
		receiver_abandon(receiver, receiver->mistake);
		return;
	}
	if (record->last)
		receiver->refusals = line_refusals();
	if (bsc_accept(sock, record->ticket)) {
		receiver_abandon(receiver, "the far end did not wait for an acknowledgement");
		return;
	}
	receiver->at_end = record->last;
	receiver->has_message |= record->last;
	progress_show("received %" PRIu64 " records", receiver->unpacker.records);
}

static bool wants_file(const struct receiver *receiver)
{
	return receiver->spool.folder || receiver->received < receiver->wanted;
}

static void take_text(struct receiver *receiver, struct bsc_socket *sock,
		      const struct bsc_record *record, const uint8_t *data)
{
	if (!receiver_in_file(receiver)) {
		if (!wants_file(receiver)) {
			if (record->has_ticket)
				bsc_reject(sock, record->ticket);
			return;
		}
		begin_file(receiver);
	}
	receiver->at_end = false;
	if (!receiver->mistake)
		receiver->mistake = unpack_part(&receiver->unpacker, record, data);
	if (ftello(receiver->spool.out) > RECEIVER_FILE_MAX)
		receiver->mistake = "it is over 1 GiB";
	if (record->has_ticket)
		answer_block(receiver, sock, record);
}

/*
 * Some stations end every block with ETX. When such a station gives up on a block that we have
 * refused, only our NAK shows that its EOT is not the end of the file.
 */
static const char *why_not_whole(const struct receiver *receiver, const struct bsc_event *event)
{
	if (event->flags & BSC_EVENT_F_LOST)
		return "the line's events were lost";
	if (event->type == BSC_EVENT_DISC)
		return "the far end disconnected before its EOT";
	if (event->error == ETIMEDOUT)
		return "the far end fell silent before its EOT";
	if (event->error == ECOMM)
		return "too many bad blocks came in a row";
	if (event->type != BSC_EVENT_EOT || !receiver->at_end)
		return "the transmission ended in the middle of it";
	if (line_refusals() > receiver->refusals)
		return "the far end gave up on a bad block";
	return NULL;
}

static void take_event(struct receiver *receiver, const struct bsc_event *event)
{
	const char *why;

	if (!receiver_in_file(receiver))
		return;
	why = why_not_whole(receiver, event);
	if (why)
		receiver_abandon(receiver, why);
	else
		end_file(receiver);
}

int receiver_run(struct receiver *receiver, struct bsc_socket *sock)
{
	struct bsc_record record;
	void *data;
	int err = bsc_recv_alloc(sock, &data, &record, 0);

	if (err)
		return err == -EAGAIN ? 0 : err;
	if (record.is_event)
		take_event(receiver, &record.event);
	else
		take_text(receiver, sock, &record, data);
	free(data);
	return 0;
}
