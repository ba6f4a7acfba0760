/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The sender gives each file a transmission of its own. A file is one message, of which only the
 * last block ends in ETX. So the kernel puts no EOT inside it, and a receiver can tell an EOT that
 * gives it up from one that ends it.
 */
#ifndef BSCFILE_SENDER_H
#define BSCFILE_SENDER_H

#include <sys/queue.h>

#include "libbsc/libbsc.h"
#include "pack.h"

#define SENDER_FILE_MAX	(64 << 20)

/**
 * struct sender - the files that are still to be sent
 * @files: the files, of which the first is under way
 * @unqueued: its first block that the socket does not have yet
 * @unacknowledged: its first block that has no outcome yet; NULL before the file starts
 * @pending: how many blocks the socket has
 * @delivered: how many of its records have been acknowledged
 * @refusal: why the socket would not take a block, or NULL
 */
struct sender {
	STAILQ_HEAD(outgoing_list, outgoing) files;
	const struct block *unqueued, *unacknowledged;
	unsigned int pending;
	size_t delivered;
	char *refusal;
};

void sender_init(struct sender *sender);
/* These two add a transmission, or end the program if it cannot be sent. "-" is standard input. */
void sender_add_file(struct sender *sender, const struct format *format, const char *path);
void sender_add_signon(struct sender *sender, const struct format *format, const char *card);

/* Does what is possible without waiting. It ends the program if a file fails. */
void sender_run(struct sender *sender, struct bsc_socket *sock);
bool sender_is_busy(const struct sender *sender);
/* Ends the program, saying why the file under way was not delivered, and which were not tried. */
__attribute__((noreturn)) void sender_fail(const struct sender *sender, const char *why);

#endif
