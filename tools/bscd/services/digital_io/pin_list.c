// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/ioctl.h>

#include "lib/remote_name.h"
#include "pin_list.h"

#define MAX_OFFSET 65535

static const struct modem_line {
	const char *name;
	unsigned int bit;
	bool output;
} modem_lines[] = {
	{ "dtr", TIOCM_DTR, true },
	{ "rts", TIOCM_RTS, true },
	{ "cts", TIOCM_CTS },
	{ "dsr", TIOCM_DSR },
	{ "dcd", TIOCM_CD },
	{ "ri", TIOCM_RI },
	{}
};

static bool take_offset(char **text, unsigned int *offset)
{
	unsigned long value;

	if (!isdigit((unsigned char)**text))
		return false;
	value = strtoul(*text, text, 10);
	*offset = value;
	return value <= MAX_OFFSET;
}

/* Reads what follows the colon. A range runs from @pin's line to @last, either way. */
static const char *parse_lines(char *text, bool output, struct io_pin_spec *pin,
			       unsigned int *last)
{
	for (const struct modem_line *m = modem_lines; m->name; m++) {
		if (strcasecmp(text, m->name))
			continue;
		if (m->output != output)
			return output ? "only dtr and rts can be outputs" :
					"only cts, dsr, dcd and ri can be inputs";
		pin->modem = true;
		pin->line = m->bit;
		*last = m->bit;
		snprintf(pin->line_name, sizeof(pin->line_name), "%s", m->name);
		return NULL;
	}
	if (take_offset(&text, &pin->line)) {
		*last = pin->line;
		if (!*text || (*text++ == '-' && take_offset(&text, last) && !*text))
			return NULL;
	}
	return "expected a line number, a range, dtr, rts, cts, dsr, dcd or ri after the colon";
}

static const char *parse_pin(const char *item, size_t len, bool output, struct io_pin_spec *pin,
			     unsigned int *last)
{
	char copy[IO_DEVICE_SIZE - sizeof("/dev/")], *colon;
	enum remote_scheme scheme;

	memset(pin, 0, sizeof(*pin));	/* Padding is zeroed too, since a reload compares bytes. */
	pin->inverted = len && *item == '!';
	if (pin->inverted) {
		size_t skip = 1 + strspn(item + 1, " \t");

		item += skip;
		len = skip < len ? len - skip : 0;
	}
	if (len >= sizeof(copy))
		return "the name is too long";
	snprintf(copy, sizeof(copy), "%.*s", (int)len, item);

	colon = strrchr(copy, ':');	/* Names under /dev/serial/by-path contain colons too. */
	if (!colon || colon == copy)
		return "expected a pin such as gpiochip0:17, gpiochip0:0-7 or /dev/ttyS1:dtr";
	*colon = '\0';
	if (strpbrk(copy, " \t"))
		return "separate pins with commas";
	/* The first release took tcp: for the start of a file's name, so that still has to load. */
	if (remote_name_split(copy, &scheme) && scheme != REMOTE_TCP)
		return "pins must be on this machine, and not on a terminal server";
	snprintf(pin->device, sizeof(pin->device), "%s%s", copy[0] == '/' ? "" : "/dev/", copy);
	return parse_lines(colon + 1, output, pin, last);
}

bool io_pin_list_parse(const char *text, bool output, struct io_pin_spec *pins, unsigned int max,
		       char *why, size_t why_size)
{
	unsigned int count = 0;

	if (!*text || !strcasecmp(text, "none"))
		return true;
	do {
		const char *item = text + strspn(text, " \t"), *problem;
		size_t len = strcspn(item, ",");
		struct io_pin_spec pin;
		unsigned int last;

		text = item + len;
		while (len && isspace((unsigned char)item[len - 1]))
			len--;
		problem = parse_pin(item, len, output, &pin, &last);
		if (problem) {
			snprintf(why, why_size, "\"%.*s\": %s", len > 64 ? 64 : (int)len, item,
				 problem);
			return false;
		}
		for (;; pin.line += pin.line < last ? 1 : -1) {
			if (count == max) {
				snprintf(why, why_size, "too many pins; the most is %u", max);
				return false;
			}
			if (!pin.modem)
				snprintf(pin.line_name, sizeof(pin.line_name), "%u", pin.line);
			memcpy(&pins[count++], &pin, sizeof(pin));
			if (pin.line == last)
				break;
		}
	} while (*text++);
	return true;
}
