// SPDX-License-Identifier: GPL-2.0
#include <stdarg.h>

#include "checks/checks.h"

void add_check(json_t *checks, const char *name, bool ok, bool needed, const char *format, ...)
{
	char text[512];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	json_array_append_new(checks, json_pack("{ss,sb,sb,so}", "name", name, "ok", ok,
						"needed", needed, "text", safe_string(text)));
}
