/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* These functions keep the text that bsc_error() gives. Each returns @err, a negative errno. */
#ifndef BSC_LIBBSC_EXPLAIN_H
#define BSC_LIBBSC_EXPLAIN_H

#define EXPLANATION_MAX 512

/* A list of these says what each errno means for one call. It ends with an empty one. */
struct meaning {
	int error;
	const char *text;
};

/* The text is made printable, since it may hold a name that the caller gave. */
int explain(int err, const char *format, ...) __attribute__((__format__(__printf__, 2, 3)));
/* This copies nothing, so it suits failures as common as EAGAIN. @meanings may be NULL. */
int explain_from(const struct meaning *meanings, int err);

#endif
