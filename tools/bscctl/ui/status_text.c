// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <string.h>
#include <time.h>

#include "lib/compiler.h"
#include "lib/remote_name.h"
#include "ui/status_index.h"
#include "ui/status_text.h"

#define WIDTH		80
#define LABEL_WIDTH	14

static void label(const char *text, enum colour tint)
{
	printf("  %s%-*s%s", colour(tint), LABEL_WIDTH - 2, text, colour(PLAIN));
}

static void print_counters(const char *name, json_t *counters, bool all)
{
	const char *key;
	json_t *value;
	int column = 0;

	json_object_foreach(counters, key, value) {
		char pair[WIDTH];
		int len = snprintf(pair, sizeof(pair), "%s %lld", key, json_integer_value(value));

		if (!all && !json_integer_value(value))
			continue;
		if (!column || column + len + 2 > WIDTH) {
			fputs(column ? ",\n" : "", stdout);
			label(column ? "" : name, PLAIN);
			column = LABEL_WIDTH;
		} else {
			column += printf(", ");
		}
		print_safely(pair);
		column += len;
	}
	if (column)
		putchar('\n');
}

static void print_age(json_int_t seconds)
{
	if (seconds < 120)
		printf(" (%lld s ago)", seconds);
	else if (seconds < 120 * 60)
		printf(" (%lld min ago)", seconds / 60);
	else
		printf(" (%lld h ago)", seconds / 3600);
}

static void print_findings(const json_t *owner)
{
	const json_t *finding;
	size_t i;

	json_array_foreach(json_object_get(owner, "findings"), i, finding) {
		bool trouble = get_flag(finding, "trouble");

		label(trouble ? "TROUBLE" : "note", trouble ? RED : YELLOW);
		print_safely(get_text(finding, "text"));
		if (json_object_get(finding, "age_ms"))
			print_age(get_number(finding, "age_ms") / 1000);
		putchar('\n');
	}
}

static void print_modem(const json_t *modem)
{
	static const char *const names[] = { "dtr", "rts", "cts", "dsr", "dcd", "ri" };

	label("modem", PLAIN);
	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		printf("%s%c", i ? " " : "", get_flag(modem, names[i]) ? '+' : '-');
		for (const char *letter = names[i]; *letter; letter++)
			putchar(toupper(*letter));
	}
	putchar('\n');
}

const char *status_port(const json_t *section, const json_t *line)
{
	const json_t *used;
	size_t i;

	json_array_foreach(json_object_get(section, "lines"), i, used)
		if (get_number(used, "ifindex") == get_number(line, "ifindex") &&
		    remote_name_split(get_text(used, "tty"), NULL))
			return get_text(used, "tty");
	return get_text(line, "tty");
}

static void print_line(const json_t *section, const json_t *line, bool all)
{
	const json_t *params = json_object_get(line, "parameters"), *station;
	size_t i;

	label("line", PLAIN);
	print_safely(get_text(line, "interface"));
	printf(": %s %s%s on ", get_text(params, "protocol"), get_text(params, "role"),
	       get_text(params, "mode"));
	print_safely(status_port(section, line));
	printf(" at %lld bit/s, %s\n", get_number(line, "baud"), get_text(line, "state"));
	if (json_is_object(json_object_get(line, "modem")))
		print_modem(json_object_get(line, "modem"));
	print_counters("counters", json_object_get(line, "counters"), all);
	json_array_foreach(json_object_get(line, "stations"), i, station) {
		label("station", PLAIN);
		printf("%s: %s\n", get_text(station, "station"), get_text(station, "state"));
		print_counters("", json_object_get(station, "counters"), all);
	}
	if (*get_text(line, "last_error")) {
		label("last send", PLAIN);
		printf("%s: %s\n", get_text(line, "last_error"), get_text(line, "last_error_text"));
	}
	print_findings(line);
}

static void print_title(const char *name, const json_t *owner)
{
	bool ok = get_flag(owner, "ok");

	fputs(colour(BOLD), stdout);
	print_safely(name);
	printf("%s: %s%s%s\n", colour(PLAIN), colour(ok ? GREEN : RED), ok ? "ok" : "trouble",
	       colour(PLAIN));
}

static void print_last_message(const char *name, json_int_t time_ms)
{
	if (!time_ms)
		return;
	label(name, PLAIN);
	fputs("last message at ", stdout);
	print_time(time_ms * 1000ULL, 0, true);
	putchar('\n');
}

static void print_certificates(const json_t *section)
{
	const json_t *port, *certificate;
	size_t i, j;

	json_array_foreach(json_object_get(section, "tls"), i, port) {
		json_array_foreach(json_object_get(port, "certificates"), j, certificate) {
			time_t expires = get_number(certificate, "expires_ms") / 1000;
			char day[32] = "";
			struct tm utc;

			if (gmtime_r(&expires, &utc))
				strftime(day, sizeof(day), "%F", &utc);
			label("certificate", PLAIN);
			print_safely(get_text(port, "port"));
			putchar(' ');
			print_safely(get_text(certificate, "role"));
			printf(", until %s: ", day);
			print_safely(get_text(certificate, "subject"));
			putchar('\n');
		}
	}
}

/* A line that sections share is printed under the first. This points to it from the others. */
static void print_shared_line(const json_t *line)
{
	label("line", PLAIN);
	print_safely(get_text(line, "interface"));
	fputs(": see the section ", stdout);
	print_safely(get_text(line, "section"));
	putchar('\n');
}

static void print_section(const json_t *section, const json_t *lines, bool all)
{
	const json_t *error = json_object_get(section, "last_error_event"), *line;
	size_t i;

	print_title(get_text(section, "name"), section);
	label("service", PLAIN);
	print_safely(get_text(section, "service"));
	fputs(", ", stdout);
	print_safely(get_text(section, "state"));
	fputs(*get_text(section, "peer") ? ", peer " : "", stdout);
	print_safely(get_text(section, "peer"));
	putchar('\n');
	print_certificates(section);
	print_counters("counters", json_object_get(section, "counters"), all);
	print_last_message("to line", get_number(section, "last_to_line_ms"));
	print_last_message("from line", get_number(section, "last_from_line_ms"));
	if (get_number(section, "backlog_bytes")) {
		label("backlog", PLAIN);
		printf("%lld bytes wait for the line\n", get_number(section, "backlog_bytes"));
	}
	if (json_is_object(error)) {
		label("last error", PLAIN);
		print_time(get_number(error, "time_ms") * 1000ULL, 0, true);
		putchar(' ');
		print_safely(get_text(error, "text"));
		putchar('\n');
	}
	print_findings(section);
	json_array_foreach(lines, i, line)
		if (!strcmp(get_text(line, "section"), get_text(section, "name")))
			print_line(section, line, all);
		else
			print_shared_line(line);
}

void status_print(const json_t *report, bool all)
{
	const json_t *sections = json_object_get(report, "sections");
	const json_t *lines = json_object_get(report, "lines"), *item;
	json_t *line_index = index_lines(sections, lines);
	size_t i, shown = 0;

	json_array_foreach(sections, i, item) {
		/* Show the [bscd] section only if it has trouble, or if it comes first. */
		if (shown && !strcmp(get_text(item, "service"), "bscd") && get_flag(item, "ok"))
			continue;
		fputs(shown++ ? "\n" : "", stdout);
		print_section(item, lines_used_by(line_index, item), all);
	}
	json_decref(line_index);
	json_array_foreach(lines, i, item) {
		if (*get_text(item, "section"))
			continue;
		fputs(shown++ ? "\n" : "", stdout);
		print_title(get_text(item, "interface"), item);
		print_line(NULL, item, all);
	}
}
