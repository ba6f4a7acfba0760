/* SPDX-License-Identifier: GPL-2.0 */
/* A received file is written under a hidden name, and gets its own only when it is whole. */
#ifndef BSCFILE_SPOOL_H
#define BSCFILE_SPOOL_H

#include <stdbool.h>
#include <stdio.h>

/**
 * struct spool - where one file goes
 * @folder: the file gets the next number in this folder; or NULL
 * @path: or else it gets this name; "-" is standard output
 * @out: the hidden file, or NULL if none is open
 * @hidden: its name
 * @target: the file that it will replace, or NULL if it is numbered or copied
 */
struct spool {
	const char *folder, *path;
	FILE *out;
	char *hidden, *target;
};

/* These return 0 or a negative errno. spool_open() needs @folder or @path to be set. */
int spool_open(struct spool *spool);
/* Writes out what is buffered. With @durably, it also waits for the disk. */
int spool_flush(struct spool *spool, bool durably);
/*
 * Makes the file appear. A numbered file gets @suffix, and its name is printed. After a failure
 * the hidden file is still there.
 */
int spool_publish(struct spool *spool, const char *suffix);
/* Closes the hidden file, if one is open, and removes it unless it is to be kept. */
void spool_close(struct spool *spool, bool keep);

/* Returns what to call the destination in a message. */
const char *spool_name(const struct spool *spool);

#endif
