// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>
#include <string.h>

#include "configuration.h"
#include "lib/escape.h"
#include "lib/placeholder.h"

#define SYNCLINK_NAME	"ttySLG"
#define REMARK_COLUMN	32
#define ESCAPED_MAX	(4 * sizeof_field(struct key_value, value) + 3)

/*
 * A writer prints one configuration. @port counts the ports that it has written so far, and
 * @synclink says whether one of them is a SyncLink card.
 */
struct writer {
	FILE *out;
	const struct appliance *appliance;
	const char *const *ttys;
	unsigned int count, port;
	bool synclink;
};

unsigned int configuration_ports(const struct screens *capture)
{
	unsigned int count = 0;

	for (int i = 0; i < APPLIANCE_LINES_MAX; i++)
		for (const char *const *key = capture->appliance->ports; *key; key++)
			count += capture->lines[i].present;
	return count;
}

static void write_key(FILE *out, const char *key, const char *value, const char *remark)
{
	char quoted[ESCAPED_MAX];
	int len = fprintf(out, "%s = %s", key, escape_quote(quoted, sizeof(quoted), value));

	if (remark)
		fprintf(out, "%*s ; %s", len < REMARK_COLUMN ? REMARK_COLUMN - len : 0, "", remark);
	fputc('\n', out);
}

static void write_system_settings(FILE *out, const struct screens_line *line)
{
	const struct setting *settings = line->values.appliance->settings;

	for (int i = 0; settings[i].name; i++)
		if (settings[i].system && line->source[i])
			fprintf(out, "# %s = %s: the %s belongs to the operating system now.\n",
				settings[i].name, line->values.text[i], settings[i].system);
}

static void write_port(struct writer *writer, const char *key)
{
	char placeholder[sizeof(TTY_PLACEHOLDER "-4294967295")];
	unsigned int port = writer->port++;

	snprintf(placeholder, sizeof(placeholder), TTY_PLACEHOLDER "-%u", port + 1);
	if (port >= writer->count) {
		write_key(writer->out, key, placeholder, "a placeholder: name the serial port");
		return;
	}
	write_key(writer->out, key, writer->ttys[port], NULL);
	if (strstr(writer->ttys[port], SYNCLINK_NAME) && !strcmp(key, "tty") &&
	    strcmp(writer->appliance->service, "hsms")) {
		write_key(writer->out, "sync", "synclink", "see also sync_clock and sync_signals");
		writer->synclink = true;
	}
}

static void write_section(struct writer *writer, unsigned int index, const struct key_list *keys)
{
	const struct appliance *appliance = writer->appliance;
	char note[ESCAPED_MAX];

	fprintf(writer->out, "\n[%s%u]\nservice = %s\n", appliance->section, index,
		appliance->service);
	for (const char *const *key = appliance->ports; *key; key++)
		write_port(writer, *key);

	for (unsigned int i = 0; i < keys->count; i++) {
		const struct key_value *entry = &keys->entries[i];

		if (entry->key && writer->synclink && !strcmp(entry->key, "max_block") &&
		    strtoul(entry->value, NULL, 10) > APPLIANCE_SYNCLINK_BLOCK)
			fprintf(writer->out, "max_block = %d ; the card cannot send %s\n",
				APPLIANCE_SYNCLINK_BLOCK, entry->value);
		else if (entry->key)
			write_key(writer->out, entry->key, entry->value, entry->setting < 0 ? NULL :
				  appliance->settings[entry->setting].name);
		else
			fprintf(writer->out, "# %s\n",
				escape(note, sizeof(note), entry->value, strlen(entry->value)));
	}
}

void configuration_write(FILE *out, const struct screens *capture, const char *const *ttys,
			 unsigned int count)
{
	struct writer writer = { out, capture->appliance, ttys, count };

	fprintf(out, "# Imported from the %s's settings screen.\n", capture->appliance->model);
	write_system_settings(out, capture->lines);
	for (unsigned int i = 0; i < APPLIANCE_LINES_MAX; i++)
		if (capture->lines[i].present)
			write_section(&writer, i, &capture->lines[i].keys);
}
