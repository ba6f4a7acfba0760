// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "ui/ladder.h"
#include "ui/secs_report.h"

#define RUNG		"----------------"
#define RUNG_WIDTH	((int)sizeof(RUNG) - 1)
/* This margin is as wide as the time, the pause and a rung together. */
#define MARGIN		"                           |                 |  "
#define HEX_IN_LINE	16
/* This holds an interface's name, even if every byte of it is escaped. */
#define LABEL_SIZE	64

static void print_heading(const json_t *frame, bool other_line)
{
	printf("%s", colour(BOLD));
	print_time(get_number(frame, "time_us"), 0, true);
	printf("     this end          far end");
	if (other_line)
		printf("   interface %lld", get_number(frame, "ifindex"));
	printf("%s\n", colour(PLAIN));
}

static void print_rung(const char *name, bool sent, enum colour tint)
{
	int dashes = RUNG_WIDTH - (*name ? strlen(name) + 2 : 0), left = dashes / 2;

	printf("|%s%s%.*s%s%s%s%.*s%s%s|", colour(tint), sent ? "" : "<", left, RUNG,
	       *name ? " " : "", name, *name ? " " : "", dashes - left, RUNG, sent ? ">" : "",
	       colour(PLAIN));
}

static void print_details(const json_t *frame)
{
	const json_t *header = json_object_get(frame, "header");

	if (header)
		printf("  device %lld, system %08llX, block %lld%s, %lld bytes",
		       get_number(header, "device_id"), get_number(header, "system"),
		       get_number(header, "block"), get_flag(header, "last") ? " (last)" : "",
		       get_number(frame, "length"));
	if (*get_text(frame, "address"))
		printf("  address %s", get_text(frame, "address"));
	if (*get_text(frame, "id"))
		printf("  id \"%s\"", get_text(frame, "id"));
	if (*get_text(frame, "heading"))
		printf("  heading \"%s\"", get_text(frame, "heading"));
	if (json_object_get(frame, "text"))
		printf("  %lld bytes%s \"%s\"", get_number(frame, "length"),
		       get_flag(frame, "transparent") ? ", transparent" : "",
		       get_text(frame, "text"));
}

static void print_hex(const char *digits, const char *margin)
{
	for (size_t i = 0; digits[2 * i]; i++)
		printf("%s%s%.2s", i % HEX_IN_LINE ? " " : "\n", i % HEX_IN_LINE ? "" : margin,
		       digits + 2 * i);
}

/* Fills in what goes before each row of a frame, so that grep can pick out one line's rows. */
static void make_label(struct ladder *ladder, const json_t *frame, char label[LABEL_SIZE])
{
	const char *name = get_text(frame, "interface");

	*label = '\0';
	if (!ladder->named)
		return;
	if (ladder->name_width < strlen(name))
		ladder->name_width = strlen(name);
	snprintf(label, LABEL_SIZE, "%-*s ", ladder->name_width, name);
}

void ladder_print(struct ladder *ladder, const json_t *frame)
{
	const json_t *faults = json_object_get(frame, "faults"), *fault;
	json_int_t interface = get_number(frame, "ifindex");
	uint64_t time = get_number(frame, "time_us");
	const char *name = get_text(frame, "name");
	bool sent = get_flag(frame, "sent");
	char label[LABEL_SIZE], margin[LABEL_SIZE + sizeof(MARGIN)];
	size_t i;

	make_label(ladder, frame, label);
	snprintf(margin, sizeof(margin), "%s" MARGIN, label);
	if (!ladder->begun || (interface != ladder->interface && !ladder->named)) {
		printf("%*s", (int)strlen(label), "");
		print_heading(frame, ladder->begun);
	}
	fputs(label, stdout);
	print_time(time, 6, false);
	printf(" %+10.3f ", ladder->begun ? (int64_t)(time - ladder->time) / 1e6 : 0);
	ladder->begun = true;
	ladder->interface = interface;
	ladder->time = time;

	print_rung(name, sent, json_array_size(faults) || !strcmp(name, "NAK") ? RED :
				sent ? GREEN : CYAN);
	json_array_foreach(faults, i, fault)
		printf("  %s[%s]%s", colour(RED), json_string_value(fault), colour(PLAIN));
	print_details(frame);
	if (ladder->hex || !*name)
		print_hex(get_text(frame, "bytes"), margin);
	putchar('\n');
	if (!ladder->brief)
		secs_print_body(frame, margin);
}
