// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "admin/page_loader.h"
#include "base/job.h"
#include "config/config.h"
#include "lib/alloc.h"
#include "lib/textcode.h"

/* The name of each key that takes a text code ends like this. */
#define KEY_ENDING	"_text"

struct loader {
	struct job job;
	void (*done)(void *arg);
	void *arg;
	size_t count;
	char names[TEXT_PAGES_MAX][TEXT_PAGE_NAME_SIZE];
	struct text_page *pages[TEXT_PAGES_MAX];
};

static void note_entry(struct loader *loader, const struct config_entry *entry)
{
	const char *ending = strrchr(entry->key, '_');

	if (!ending || strcmp(ending, KEY_ENDING) || !entry->value ||
	    strlen(entry->value) >= TEXT_PAGE_NAME_SIZE || text_code_known(entry->value))
		return;
	for (size_t i = 0; i < loader->count; i++)
		if (!strcasecmp(loader->names[i], entry->value))
			return;
	if (loader->count < TEXT_PAGES_MAX)
		strcpy(loader->names[loader->count++], entry->value);
}

static void ignore_mistake(const char *message, void *unused)
{
}

static void find_names(struct loader *loader, const char *path)
{
	struct config *config = config_new();
	const struct config_section *section;
	const struct config_entry *entry;
	struct stat st;

	if (!stat(path, &st) && S_ISREG(st.st_mode))
		config_read(config, path, &(struct config_errors){ .report = ignore_mistake });
	STAILQ_FOREACH(section, &config->sections, next)
		STAILQ_FOREACH(entry, &section->entries, next)
			note_entry(loader, entry);
	config_free(config);
}

static void load_pages(struct job *job)
{
	struct loader *loader = container_of(job, struct loader, job);
	const char *why;

	for (size_t i = 0; i < loader->count; i++)
		loader->pages[i] = text_page_load(loader->names[i], &why);
}

static void add_pages(struct job *job)
{
	struct loader *loader = container_of(job, struct loader, job);

	for (size_t i = 0; i < loader->count; i++)
		if (loader->pages[i])
			text_code_add(loader->pages[i]);
	loader->done(loader->arg);
	free(loader);
}

void page_loader_run(const char *path, void (*done)(void *arg), void *arg)
{
	struct loader *loader = zalloc(sizeof(*loader));

	loader->job = (struct job){ load_pages, add_pages, .queue = "iconv", .awaited = true };
	loader->done = done;
	loader->arg = arg;
	find_names(loader, path);
	if (loader->count)
		job_start(&loader->job);
	else
		add_pages(&loader->job);
}
