// SPDX-License-Identifier: GPL-2.0
#include <errno.h>

#include "access/journal_source.h"
#include "journal/reader.h"
#include "lib/control.h"
#include "ui/command.h"
#include "ui/output.h"

#define HINT "; set journal = on in bscd.conf"

static json_t *from_file(const struct journal_source *source, const json_t *query,
			 char why[CONTROL_WHY_MAX])
{
	struct journal_failure failure;
	json_t *page = journal_read(source->folder, query, &failure);

	if (!page && failure.missing)
		snprintf(why, CONTROL_WHY_MAX, "there is no journal in %s" HINT ", or give %s",
			 source->folder, source->socket ? "--state-dir" : "another --state-dir");
	else if (!page)
		snprintf(why, CONTROL_WHY_MAX, "%s", failure.text);
	return page;
}

static json_t *from_anywhere(const struct journal_source *source, const json_t *query,
			     char why[CONTROL_WHY_MAX])
{
	json_t *request, *page;

	if (!source->socket)
		return from_file(source, query, why);
	request = json_deep_copy(query);
	set(request, "command", json_string("journal"));
	page = control_ask(source->socket, request, why);
	if (!page && (errno == ENOENT || errno == ECONNREFUSED) && source->folder)
		return from_file(source, query, why);
	if (!get_flag(page, "missing"))
		return page;
	json_decref(page);
	snprintf(why, CONTROL_WHY_MAX, "bscd has no journal" HINT);
	return NULL;
}

json_t *journal_page(struct journal_source *source, const json_t *query)
{
	char why[CONTROL_WHY_MAX];
	json_t *page = from_anywhere(source, query, why);

	if (!page && !source->patient)
		fail(EXIT_UNAVAILABLE, "%s", why);
	if (!page && !source->complained)
		warning("%s (retrying)", why);
	source->complained = !page;
	return page;
}
