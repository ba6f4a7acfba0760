// SPDX-License-Identifier: GPL-2.0
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

#include "ui/progress.h"
#include "ui/wait.h"

static bool forced;
static int width;
static uint64_t next_at;

void progress_force(void)
{
	forced = true;
}

void progress_end(void)
{
	if (width)
		fprintf(stderr, "\r%*s\r", width, "");
	width = 0;
}

void progress_show(const char *format, ...)
{
	bool terminal;
	va_list args;
	int len;

	if (now_ms() < next_at)
		return;
	next_at = now_ms() + PROGRESS_STEP_MS;
	terminal = isatty(STDERR_FILENO);
	if (!terminal && !forced)
		return;
	progress_end();
	va_start(args, format);
	len = vfprintf(stderr, format, args);
	va_end(args);
	if (terminal)
		width = len;
	else
		fputc('\n', stderr);
}
