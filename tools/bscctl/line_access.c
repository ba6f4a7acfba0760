// SPDX-License-Identifier: GPL-2.0
#include "command.h"
#include "lib/nearest.h"
#include "line_access.h"

static void offer(const struct link_info *link, void *nearest)
{
	nearest_offer(nearest, link->name);
}

void find_line(const char *name, struct link_info *link)
{
	struct nearest nearest = { .word = name };
	int err = link_get(0, name, link);

	if (!err && link->is_bsc)
		return;
	if (!err)
		fail(EXIT_UNAVAILABLE, "%s is not a SECS-I or bisync line", name);
	if (err != -ENODEV)
		fail(EXIT_UNAVAILABLE, "cannot look up %s: %s", name, strerror(-err));
	link_each(offer, &nearest);
	if (*nearest.best)
		fail(EXIT_UNAVAILABLE, "there is no line %s; did you mean %s?", name, nearest.best);
	fail(EXIT_UNAVAILABLE, "there is no line %s; 'bscctl status' lists them", name);
}

const char *protocol_name(const struct link_info *link)
{
	return bsc_param_table[BSC_PARAM_PROTOCOL].words[link->params.protocol];
}
