// SPDX-License-Identifier: GPL-2.0
/*
 * Any lines as the settings of bsc_attach(). What is accepted is a line that the kernel would take,
 * and what is refused is explained in printable text.
 */
#include <assert.h>

#include "fuzz.h"
#include "libbsc/libbsc.h"
#include "libbsc/printable.h"
#include "libbsc/settings.h"

#define SETTINGS_MAX 16

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text = strndup((const char *)data, size), *rest = text;
	const char *list[SETTINGS_MAX + 1] = { 0 };
	struct attach_settings settings;

	for (int i = 0; i < SETTINGS_MAX && rest; i++)
		list[i] = strsep(&rest, "\n");
	if (attach_settings_parse(&settings, list, true)) {
		assert(*bsc_error());
		for (const char *c = bsc_error(); *c; c++)
			assert(printable_ascii(*c));
	} else {
		assert(settings.baud && !bsc_params_check(&settings.params));
		assert(!settings.name || strlen(settings.name) < IF_NAMESIZE);
	}
	free(text);
	return 0;
}
