// SPDX-License-Identifier: GPL-2.0
#include <linux/bsc_netlink.h>
#include <string.h>

#include "lib/alloc.h"
#include "lib/sml.h"
#include "ui/journal_report.h"
#include "ui/secs_report.h"

/* A row of --brief shows this many characters of a body. */
#define BRIEF_CHARACTERS 60

static bool is(const json_t *record, const char *key, const char *value)
{
	return !strcmp(get_text(record, key), value);
}

static void describe_secs(json_t *record, const u8 *header, const u8 *body, size_t len)
{
	const struct sml_options options = { .charset = secs_charset(), .exact = true };
	struct sml_message message = {
		.stream = header[2] & ~SECS1_FLAG,
		.function = header[3],
		.wait = header[2] & SECS1_FLAG,
	};
	json_int_t system = (u32)get_unaligned_be16(header + 6) << 16 |
			    get_unaligned_be16(header + 8);
	char name[SML_NAME_SIZE], *text;

	set(record, "name", json_string(sml_name(&message, name)));
	set(record, "header",
	    json_pack("{si,sb,si,si,sI}",
		      "device_id", get_unaligned_be16(header) & SECS1_MAX_DEVICE,
		      "wait", message.wait, "stream", message.stream, "function", message.function,
		      "system", system));
	if (!body)
		return;
	text = must(sml_format(body, len, &options));
	set(record, "sml", json_string(text));
	free(text);
}

void journal_describe(json_t *record, enum text_code line_text)
{
	size_t header_len, len;
	u8 *header = hex_bytes(json_object_get(record, "raw_header"), &header_len);
	u8 *body = hex_bytes(json_object_get(record, "body"), &len);
	enum text_code code = shown_code(line_text, is(record, "format", "ebcdic") ?
						    BSC_CODE_EBCDIC : BSC_CODE_ASCII);

	if (is(record, "outcome", "delivered"))
		set(record, "delivered_ms", json_integer(get_number(record, "ended_ms")));
	if (is(record, "format", "secs") && header_len == SECS1_HEADER_LEN) {
		describe_secs(record, header, body, len);
	} else if (body) {
		if (header_len)
			set(record, "heading", decoded_string(code, header, header_len));
		set(record, "text", decoded_string(code, body, len));
	}
	free(header);
	free(body);
}

bool journal_contains(const json_t *record, const char *text)
{
	static const char *const shown[] = {
		"sml", "text", "heading", "name", "reason", "peer", "author"
	};
	size_t len;
	bool found;
	u8 *body;

	for (size_t i = 0; i < ARRAY_SIZE(shown); i++)
		if (strstr(get_text(record, shown[i]), text))
			return true;
	body = hex_bytes(json_object_get(record, "body"), &len);
	found = body && memmem(body, len, text, strlen(text));
	free(body);
	return found;
}

/* Prints a member between @before and @after, if the record has it. */
static void print_member(const json_t *record, const char *before, const char *key,
			 const char *after)
{
	if (!*get_text(record, key))
		return;
	fputs(before, stdout);
	print_safely(get_text(record, key));
	fputs(after, stdout);
}

static void print_start(const json_t *record, const char *time_key)
{
	print_time(get_number(record, time_key) * 1000ULL, 3, true);
	print_member(record, " ", "section", "");
	print_member(record, " (", "interface", ")");
	if (json_object_get(record, "id"))
		printf(" #%lld", get_number(record, "id"));
}

static void print_event(const json_t *record)
{
	bool gap = is(record, "kind", "gap"), bad = gap || is(record, "level", "error");

	print_start(record, get_number(record, "arrived_ms") ? "arrived_ms" : "ended_ms");
	if (gap) {
		printf(" %sgap%s until ", colour(RED), colour(PLAIN));
		print_time(get_number(record, "ended_ms") * 1000ULL, 3, true);
	} else if (!is(record, "level", "info")) {
		printf(" %s", colour(bad ? RED : YELLOW));
		print_member(record, "", "level", "");
		fputs(colour(PLAIN), stdout);
	}
	print_member(record, ": ", "text", "");
	putchar('\n');
}

static double seconds_taken(const json_t *record)
{
	return (get_number(record, "ended_ms") - get_number(record, "arrived_ms")) / 1000.0;
}

static void print_outcome(const json_t *record)
{
	bool bad = is(record, "outcome", "failed") || is(record, "outcome", "unknown");

	fputs(colour(bad ? RED : PLAIN), stdout);
	print_safely(*get_text(record, "outcome") ? get_text(record, "outcome") : "waiting");
	fputs(colour(PLAIN), stdout);
}

/* Prints the start of a text that is safe on a terminal, with each run of white space as one. */
static void print_abridged(const char *text)
{
	unsigned int characters = 0;

	while (*text) {
		size_t spaces = strspn(text, "\n ");
		bool continues = (*text & 0xc0) == 0x80;

		if (!continues && characters++ == BRIEF_CHARACTERS) {
			fputs("...", stdout);
			return;
		}
		if (!spaces || text[spaces])
			putchar(spaces ? ' ' : *text);
		text += spaces ?: 1;
	}
}

static void print_row(const json_t *record)
{
	const char *body = *get_text(record, "name") ? "sml" : "text";

	print_start(record, "arrived_ms");
	fputs(is(record, "direction", "to_line") ? " to line   " : " from line ", stdout);
	print_outcome(record);
	if (seconds_taken(record) >= 1)
		printf(" after %.0f s", seconds_taken(record));
	print_member(record, " ", "name", "");
	if (json_object_get(record, "body") && *get_text(record, body)) {
		putchar(' ');
		print_abridged(get_text(record, body));
	}
	print_member(record, " (", "reason", ")");
	putchar('\n');
}

static void print_particulars(const json_t *record)
{
	const json_t *header = json_object_get(record, "header");
	bool to_line = is(record, "direction", "to_line");

	fputs("// ", stdout);
	print_start(record, "arrived_ms");
	if (to_line || !*get_text(record, "author"))
		fputs(to_line ? " to the line" : " from the line", stdout);
	print_member(record, to_line ? " from " : " to ", "peer", "");
	print_member(record, " by ", "author", "");
	if (json_object_get(record, "request"))
		printf(", answers #%lld", get_number(record, "request"));
	fputs("\n// ", stdout);
	if (header)
		printf("id %lld, system bytes %08llx, ", get_number(header, "device_id"),
		       get_number(header, "system"));
	print_outcome(record);
	if (json_object_get(record, "ended_ms"))
		printf(" after %.3f s", seconds_taken(record));
	print_member(record, ": ", "reason", "");
	putchar('\n');
}

static void print_message(const json_t *record)
{
	bool has_body = json_object_get(record, "body");

	print_particulars(record);
	if (!has_body)
		puts("// Its body was not received.");
	if (json_object_get(record, "name")) {
		printf("%s%s%s\n", colour(BOLD), get_text(record, "name"), colour(PLAIN));
		secs_print_body(record, "");
		puts(".");
	} else if (has_body) {
		if (json_object_get(record, "heading"))
			printf("heading: %s\n", get_text(record, "heading"));
		puts(get_text(record, "text"));
	}
	putchar('\n');
}

void journal_print(const json_t *record, bool brief)
{
	if (!is(record, "kind", "message")) {
		fputs(brief ? "" : "// ", stdout);
		print_event(record);
	} else if (brief) {
		print_row(record);
	} else {
		print_message(record);
	}
}
