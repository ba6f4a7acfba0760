// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>
#include <string.h>

#include "base/chore.h"
#include "lib/alloc.h"
#include "section/census.h"

/* The first census in the queue is under way, and visits the sections that @names lists. */
static STAILQ_HEAD(census_list, census) queue = STAILQ_HEAD_INITIALIZER(queue);
static char (*names)[CONFIG_NAME_MAX];
static size_t count, visited;

static void begin(void);

static enum chore_effort visit_next(struct chore *chore)
{
	struct census *census = STAILQ_FIRST(&queue);
	const struct section *section;

	if (visited == count)
		return CHORE_FINISHED;
	section = section_find(names[visited++]);
	if (section)
		census->visit(census, section);
	return CHORE_SECTION;
}

static void visited_all(struct chore *chore)
{
	struct census *census = STAILQ_FIRST(&queue);

	free(names);
	STAILQ_REMOVE_HEAD(&queue, next);
	if (!STAILQ_EMPTY(&queue))
		begin();
	census->done(census);
}

static void begin(void)
{
	static struct chore chore;
	const struct section *section;
	size_t i = 0;

	count = 0;
	visited = 0;
	TAILQ_FOREACH(section, &sections, next)
		count++;
	names = zalloc(count * sizeof(*names));
	TAILQ_FOREACH(section, &sections, next)
		memcpy(names[i++], section->name, CONFIG_NAME_MAX);
	chore_init(&chore, visit_next, visited_all);
	chore_start(&chore);
}

void census_start(struct census *census, const struct section *only)
{
	if (only) {
		census->visit(census, only);
		census->done(census);
		return;
	}
	STAILQ_INSERT_TAIL(&queue, census, next);
	if (STAILQ_FIRST(&queue) == census)
		begin();
}
