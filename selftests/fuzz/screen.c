// SPDX-License-Identifier: GPL-2.0
/*
 * Captured screens, as "bscctl import" reads them.
 *
 * - One that is refused has a reason, and a line that exists.
 * - One that is taken gives printable ASCII that bscd finds no mistake in.
 * - bscd reads exactly the sections and keys that were meant, with their values.
 * - A console shows that configuration as settings that give the same keys again.
 */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "appliance/configuration.h"
#include "config/config.h"
#include "fuzz.h"
#include "services.h"

static void no_mistake(const char *message, void *text)
{
	fprintf(stderr, "%s in:\n%s", message, (char *)text);
	abort();
}

static const char *section_text(const void *section, const char *key)
{
	return config_text(section, key);
}

static uint32_t section_number(const void *section, const char *key)
{
	return config_number(section, key);
}

/* Checks a section's keys against those that were imported, and returns how many there are. */
static unsigned int check_keys(const struct config_section *section, const struct key_list *keys)
{
	unsigned int count = 0;

	for (unsigned int i = 0; i < keys->count; i++) {
		const struct key_value *key = &keys->entries[i];

		if (!key->key)
			continue;
		assert(config_entry(section, key->key));
		assert(!strcmp(config_entry(section, key->key)->value, key->value));
		count++;
	}
	return count;
}

static void check_section(const struct config_section *section, const struct screens_line *line)
{
	const struct key_source source = { section_text, section_number, section };
	const struct appliance *appliance = line->values.appliance;
	unsigned int keys = check_keys(section, &line->keys), entries = 0;
	static struct key_list again;
	const struct config_entry *entry;
	static struct values shown;

	STAILQ_FOREACH(entry, &section->entries, next)
		entries++;
	for (const char *const *port = appliance->ports; *port; port++)
		entries--;
	assert(entries == keys + 1);	/* The extra entry is "service". */

	values_init(&shown, appliance);
	values_from_keys(&shown, &source);
	values_to_keys(&shown, &again);
	assert(!again.problem && check_keys(section, &again) == keys);
}

static void check_configuration(const struct screens *capture)
{
	struct config_errors errors = { .report = no_mistake };
	struct config *config = config_new();
	const struct config_section *section;
	char *text;
	size_t len;
	FILE *out = open_memstream(&text, &len);

	configuration_write(out, capture, NULL, 0);
	fclose(out);
	for (size_t i = 0; i < len; i++)
		assert(text[i] == '\n' || (text[i] >= ' ' && text[i] <= '~'));
	errors.arg = text;
	config_parse(config, "imported", text, len, &errors);
	config_validate(config, &bscd_schemas, &errors);
	config_remove(config, config_find(config, CONFIG_GLOBAL));

	section = STAILQ_FIRST(&config->sections);
	for (int i = 0; i < APPLIANCE_LINES_MAX; i++) {
		if (!capture->lines[i].present)
			continue;
		check_section(section, &capture->lines[i]);
		section = STAILQ_NEXT(section, next);
	}
	assert(!section);
	config_free(config);
	free(text);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct screens capture;
	unsigned int lines = 1;

	for (size_t i = 0; i < size; i++)
		lines += data[i] == '\n' || data[i] == '\r';
	if (screens_read(&capture, data, size))
		check_configuration(&capture);
	else
		assert(capture.why[0] && capture.error_line <= lines);
	return 0;
}
