/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The receiver makes a file of each transmission. It writes each block before the line
 * acknowledges it. A file is whole when EOT follows a block that ended in ETX.
 */
#ifndef BSCFILE_RECEIVER_H
#define BSCFILE_RECEIVER_H

#include "spool.h"
#include "unpack.h"

#define RECEIVER_FILE_MAX	(1 << 30)
#define RECEIVER_EVENTS	(BSC_EVENT_BIT(BSC_EVENT_EOT) | BSC_EVENT_BIT(BSC_EVENT_DISC) | \
			 BSC_EVENT_BIT(BSC_EVENT_ABANDONED) | BSC_EVENT_BIT(BSC_EVENT_FAILED))

/**
 * struct receiver - the files that are wanted, and the one that is arriving
 * @format: their format
 * @paths: their names, unless @spool has a folder
 * @wanted: how many must come
 * @follow: any number may come, and one that fails does not end the program
 * @received: how many have come whole
 * @failed: how many have not
 * @spool: the file that is arriving
 * @unpacker: writes it
 * @mistake: what is wrong with the block that is arriving, or NULL
 * @at_end: its latest block ended in ETX
 * @has_message: one of its blocks has, so its sender may count on that text
 * @refusals: what line_refusals() gave before its latest block was acknowledged
 */
struct receiver {
	const struct format *format;
	char *const *paths;
	size_t wanted;
	bool follow;
	size_t received, failed;
	struct spool spool;
	struct unpacker unpacker;
	const char *mistake;
	bool at_end, has_message;
	int64_t refusals;
};

/* Ends the program unless each destination can be written. */
void receiver_check(struct receiver *receiver);
/*
 * Takes one record, without waiting. Returns 0, or a negative errno if the line is lost. It
 * ends the program if a file cannot be stored.
 */
int receiver_run(struct receiver *receiver, struct bsc_socket *sock);
bool receiver_in_file(const struct receiver *receiver);
/* Gives up the file that is arriving, if there is one, and says why. */
void receiver_abandon(struct receiver *receiver, const char *why);

#endif
