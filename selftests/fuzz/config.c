// SPDX-License-Identifier: GPL-2.0
/*
 * bscd's configuration, with the keys of every service. Whatever the file holds:
 *
 * - it is refused if and only if a mistake is reported, as printable "FILE:LINE: ...";
 * - what is accepted has every number in its range;
 * - it reads the same after config_write(), and as UTF-16 with CR LF.
 */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "config/config.h"
#include "fuzz.h"
#include "lib/alloc.h"
#include "services.h"

static void check_mistake(const char *message, void *size)
{
	unsigned long line = strtoul(message + strlen("file:"), NULL, 10);

	assert(!strncmp(message, "file:", strlen("file:")));
	assert(line >= 1 && line <= *(size_t *)size + 1);
	for (; *message; message++)
		assert(*message >= ' ' && *message <= '~');
}

static struct config *load(const void *data, size_t size)
{
	struct config_errors errors = { check_mistake, &size };
	struct config *config = config_new();
	bool good = config_parse(config, "file", data, size, &errors) &&
		    config_validate(config, &bscd_schemas, &errors);

	assert(good == !errors.count);
	if (good)
		return config;
	config_free(config);
	return NULL;
}

static void check_ranges(const struct config_section *section)
{
	const struct config_entry *entry;

	STAILQ_FOREACH(entry, &section->entries, next) {
		uint32_t value = config_number(section, entry->key);
		size_t offset;
		const struct key *key = key_find(section->schema->keys, entry->key, &offset);

		if (key && entry->value &&
		    (key->parse == key_parse_number || key->parse == key_parse_duration))
			assert((value >= key->min && value <= key->max) ||
			       (!value && key->zero_is_off));
	}
}

static bool run_alike(const struct config_section *a, const struct config_section *b)
{
	return !strcmp(a->name, b->name) && a->schema == b->schema &&
	       !memcmp(a->settings, b->settings, a->schema->settings_size);
}

static void assert_reads_as(const struct config *config, const void *data, size_t size)
{
	struct config *other = load(data, size);
	const struct config_section *section, *twin;

	assert(!other == !config);
	if (!config)
		return;
	twin = STAILQ_FIRST(&other->sections);
	STAILQ_FOREACH(section, &config->sections, next) {
		assert(twin && run_alike(section, twin));
		twin = STAILQ_NEXT(twin, next);
	}
	assert(!twin);
	config_free(other);
}

static size_t longest_line(const char *text)
{
	size_t longest = 0;

	for (size_t len; *text; text += len + 1) {
		len = strcspn(text, "\n");
		if (len > longest)
			longest = len;
	}
	return longest;
}

static void check_written(const struct config *config)
{
	size_t size;
	char *text;
	FILE *out = must(open_memstream(&text, &size));

	config_write(config, out);
	fclose(out);
	if (longest_line(text) <= CONFIG_LINE_MAX)
		assert_reads_as(config, text, size);
	free(text);
}

static void check_windows(const struct config *config, const uint8_t *data, size_t size)
{
	uint16_t *wide = zalloc((2 * size + 1) * sizeof(*wide));
	size_t count = 0, i;

	wide[count++] = 0xfeff;
	for (i = 0; i < size && data[i] && data[i] < 0x80 && data[i] != '\r'; i++) {
		if (data[i] == '\n')
			wide[count++] = '\r';
		wide[count++] = data[i];
	}
	if (i == size)
		assert_reads_as(config, wide, count * sizeof(*wide));
	free(wide);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct config *config = load(data, size);
	const struct config_section *section;

	check_windows(config, data, size);
	if (!config)
		return 0;
	STAILQ_FOREACH(section, &config->sections, next)
		check_ranges(section);
	check_written(config);
	config_free(config);
	return 0;
}
