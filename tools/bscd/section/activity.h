/* SPDX-License-Identifier: GPL-2.0 */
/* A converter announces each step that it takes, so that a console can follow its traffic. */
#ifndef BSCD_ACTIVITY_H
#define BSCD_ACTIVITY_H

#include <stddef.h>
#include <sys/queue.h>

struct section;

enum activity_kind {
	ACTIVITY_CONNECTING,
	ACTIVITY_CONNECTED,		/* @text is the peer that we dialled. */
	ACTIVITY_ACCEPTED,		/* @text is the peer that called. */
	ACTIVITY_CONNECT_FAILED,	/* @text is the reason. */
	ACTIVITY_CLOSED,		/* Either end closed in good order. */
	ACTIVITY_RESET_BY_PEER,
	ACTIVITY_RESET,			/* We reset the connection, or it timed out. */
	ACTIVITY_FROM_LINE,		/* This and the next three have a @len. */
	ACTIVITY_TO_LINE,
	ACTIVITY_FROM_TCP,
	ACTIVITY_TO_TCP,
	ACTIVITY_BID,			/* This and the next two come from the line. */
	ACTIVITY_EOT,
	ACTIVITY_DISC,
	ACTIVITY_KINDS
};

struct activity {
	const char *section;
	enum activity_kind kind;
	size_t len;
	const char *text;
};

/* A listener hears every section. It must not call into one, nor add or remove a listener. */
struct activity_listener {
	LIST_ENTRY(activity_listener) next;
	void (*heard)(struct activity_listener *listener, const struct activity *activity);
};

void activity_listen(struct activity_listener *listener);
void activity_unlisten(struct activity_listener *listener);

void activity_note(const struct section *section, enum activity_kind kind, size_t len,
		   const char *text);

#endif
