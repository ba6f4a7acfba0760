/* SPDX-License-Identifier: GPL-2.0 */
/* Commands read here the files that the user names. The name "-" means standard input. */
#ifndef BSCCTL_INPUT_H
#define BSCCTL_INPUT_H

#include <stddef.h>

/* Returns what to call @path in a message. */
const char *input_name(const char *path);

/*
 * Returns all of a file's bytes, which the caller frees, or NULL if there are more than @limit.
 * Ends the program if the file cannot be read.
 */
void *input_read(const char *path, size_t limit, size_t *len);

#endif
