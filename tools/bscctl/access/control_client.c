// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>
#include <string.h>

#include "access/control_client.h"
#include "ui/command.h"
#include "ui/output.h"

const char *default_socket(void)
{
	const char *path = getenv("BSCD_SOCKET");

	return path && *path ? path : CONTROL_PATH;
}

json_t *ask_bscd(const char *path, json_t *request)
{
	char why[CONTROL_WHY_MAX];
	json_t *answer = control_ask(path, request, why);

	if (!answer)
		fail(EXIT_UNAVAILABLE, "%s", why);
	return answer;
}

bool section_is_called(const json_t *section, const char *name)
{
	const json_t *line;
	size_t i;

	json_array_foreach(json_object_get(section, "lines"), i, line)
		if (!strcmp(get_text(line, "interface"), name))
			return true;
	return !strcmp(get_text(section, "name"), name);
}
