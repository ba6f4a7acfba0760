// SPDX-License-Identifier: GPL-2.0
#include "section/activity.h"
#include "section/section.h"

static LIST_HEAD(activity_listeners, activity_listener) listeners;

void activity_listen(struct activity_listener *listener)
{
	LIST_INSERT_HEAD(&listeners, listener, next);
}

void activity_unlisten(struct activity_listener *listener)
{
	LIST_REMOVE(listener, next);
}

void activity_note(const struct section *section, enum activity_kind kind, size_t len,
		   const char *text)
{
	const struct activity activity = { section->name, kind, len, text };
	struct activity_listener *listener;

	LIST_FOREACH(listener, &listeners, next)
		listener->heard(listener, &activity);
}
