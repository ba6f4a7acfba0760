// SPDX-License-Identifier: LGPL-2.1-or-later
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "explain.h"
#include "libbsc.h"
#include "printable.h"

/* These mean the same for every call. */
static const struct meaning general[] = {
	{ ENETDOWN, "the line is down" },
	{ ENODEV, "the line has gone" },
	{ EINTR, "a signal interrupted the call" },
	{}
};

/* @text is a constant, or else points to @written. */
static __thread struct {
	const char *text;
	char written[EXPLANATION_MAX];
} latest = { "no call has failed" };

int explain(int err, const char *format, ...)
{
	char text[EXPLANATION_MAX];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	latest.text = escape(latest.written, sizeof(latest.written), text, strlen(text));
	return err;
}

static const char *look_up(const struct meaning *meaning, int error)
{
	for (; meaning && meaning->text; meaning++)
		if (meaning->error == error)
			return meaning->text;
	return NULL;
}

int explain_from(const struct meaning *meanings, int err)
{
	latest.text = look_up(meanings, -err) ?: look_up(general, -err);
	return latest.text ? err : explain(err, "%s", strerror(-err));
}

const char *bsc_error(void)
{
	return latest.text;
}

const char *bsc_version(void)
{
	return BSC_VERSION;
}
