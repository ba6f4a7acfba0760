// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/alloc.h"
#include "lib/quantity.h"
#include "lib/textfile.h"
#include "line.h"
#include "sender.h"
#include "ui/progress.h"

/* With a few blocks in the socket, the line does not wait for us between them. */
#define PENDING_MAX	4

struct outgoing {
	STAILQ_ENTRY(outgoing) next;
	const char *name;
	struct block *blocks;
	size_t records;
};

void sender_init(struct sender *sender)
{
	*sender = (struct sender){ 0 };
	STAILQ_INIT(&sender->files);
}

static struct outgoing *add(struct sender *sender, const struct format *format, const char *name,
			    const void *data, size_t len)
{
	struct outgoing *file = zalloc(sizeof(*file));
	char why[PACK_WHY_MAX];

	STAILQ_INSERT_TAIL(&sender->files, file, next);
	file->name = name;
	file->blocks = pack_file(format, data, len, why);
	if (!file->blocks)
		fail(EXIT_FAILED, "%s: %s; nothing was sent", name, why);
	file->records = pack_count_records(file->blocks);
	return file;
}

static struct outgoing *add_path(struct sender *sender, const struct format *format,
				 const char *path)
{
	bool is_input = !strcmp(path, "-");
	const char *name = is_input ? "standard input" : path;
	struct outgoing *file;
	size_t len;
	void *data = is_input ? textfile_read_fd(STDIN_FILENO, SENDER_FILE_MAX, &len) :
				textfile_read(path, SENDER_FILE_MAX, &len);

	if (!data && errno == EFBIG)
		fail(EXIT_FAILED, "%s is over %s; nothing was sent", name, SIZE(SENDER_FILE_MAX));
	if (!data)
		fail(EXIT_UNAVAILABLE, "cannot read %s: %m; nothing was sent", name);
	file = add(sender, format, name, data, len);
	free(data);
	return file;
}

/* Only a device is opened to find out, since closing a FIFO would cut its writer off. */
static bool is_tty(const char *path)
{
	struct stat status;
	bool answer;
	int fd;

	if (stat(path, &status) || !S_ISCHR(status.st_mode))
		return false;
	fd = open(path, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
	if (fd < 0)
		return false;
	answer = isatty(fd);
	close(fd);
	return answer;
}

void sender_add_file(struct sender *sender, const struct format *format, const char *path)
{
	/* With the operands in the order of cp, we would read the port for ever. */
	if (strcmp(path, "-") && is_tty(path))
		fail(EXIT_USAGE, "%s is a tty; name the line first, and then the files", path);
	add_path(sender, format, path);
}

void sender_add_signon(struct sender *sender, const struct format *format, const char *card)
{
	const struct format plain = {
		.emulation = format->emulation,
		.code = format->code,
		.record_length = CARD_LENGTH,
		.records_per_block = 1,
		.pad = true,
	};
	const char *name = "the sign-on card";
	struct outgoing *file = *card == '@' ? add_path(sender, &plain, card + 1) :
					       add(sender, &plain, name, card, strlen(card));

	file->name = name;
	if (file->records != 1)
		fail(EXIT_USAGE, "--signon takes one card, and this has %zu lines", file->records);
}

bool sender_is_busy(const struct sender *sender)
{
	return !STAILQ_EMPTY(&sender->files);
}

void sender_fail(const struct sender *sender, const char *why)
{
	const struct outgoing *file = STAILQ_FIRST(&sender->files);

	progress_end();
	warning("%s: failed after %zu of %zu records: %s", file->name, sender->delivered,
		file->records, why);
	while ((file = STAILQ_NEXT(file, next)))
		warning("%s: not sent", file->name);
	exit(EXIT_FAILED);
}

static int queue(struct bsc_socket *sock, const struct block *block)
{
	struct bsc_part parts[RECORDS_2780_MAX] = { 0 };
	const struct bsc_send_options options = {
		.has_transparent = true,
		.transparent = block->transparent,
		.more = block->next,
		.parts = parts,
		.part_count = block->part_count,
	};

	for (size_t i = 0; i < block->part_count; i++)
		parts[i].len = block->parts[i];
	return bsc_queue(sock, block->text, block->len, &options, NULL);
}

static void finish_file(struct sender *sender)
{
	struct outgoing *file = STAILQ_FIRST(&sender->files);

	progress_end();
	warning("%s: sent %zu record%s", file->name, file->records, file->records == 1 ? "" : "s");
	STAILQ_REMOVE_HEAD(&sender->files, next);
	pack_free(file->blocks);
	free(file);
	sender->delivered = 0;
}

static void take_outcomes(struct sender *sender, struct bsc_socket *sock)
{
	struct bsc_outcome outcome;

	while (sender->pending && !bsc_next_outcome(sock, &outcome, 0)) {
		if (outcome.error)
			sender_fail(sender, line_error());
		sender->pending--;
		sender->delivered += sender->unacknowledged->records;
		sender->unacknowledged = sender->unacknowledged->next;
		if (!sender->unacknowledged)
			finish_file(sender);
	}
}

void sender_run(struct sender *sender, struct bsc_socket *sock)
{
	const struct outgoing *file;

	take_outcomes(sender, sock);
	file = STAILQ_FIRST(&sender->files);
	if (!file)
		return;
	/* The kernel has sent EOT after the previous file, since nothing was queued behind it. */
	if (!sender->unacknowledged) {
		sender->unacknowledged = file->blocks;
		sender->unqueued = file->blocks;
	}
	/*
	 * A refused block is never offered again, since it would start a transmission in the middle
	 * of the file. An earlier block's outcome may give a better reason, so those are awaited.
	 */
	while (sender->unqueued && sender->pending < PENDING_MAX && !sender->refusal) {
		if (queue(sock, sender->unqueued)) {
			sender->refusal = must_strdup(line_error());
		} else {
			sender->unqueued = sender->unqueued->next;
			sender->pending++;
		}
	}
	if (sender->refusal && !sender->pending)
		sender_fail(sender, sender->refusal);
	progress_show("sent %zu of %zu records", sender->delivered, file->records);
}
