// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>
#include <linux/bsc_netlink.h>

#include "lib/alloc.h"
#include "lib/charset.h"
#include "lib/escape.h"
#include "ui/command.h"
#include "ui/output.h"

#define ESCAPED_MAX	4096

const char *colour(enum colour colour)
{
	static const char *const sequences[] = {
		[PLAIN] = "\033[0m", [BOLD] = "\033[1m", [RED] = "\033[31m",
		[GREEN] = "\033[32m", [YELLOW] = "\033[33m", [CYAN] = "\033[36m",
	};
	static int wanted = -1;

	if (wanted < 0) {
		const char *refusal = getenv("NO_COLOR"), *term = getenv("TERM");

		wanted = isatty(STDOUT_FILENO) && !(refusal && *refusal) &&
			 !(term && !strcmp(term, "dumb"));
	}
	return wanted ? sequences[colour] : "";
}

void print_json(const json_t *value)
{
	char *text = must(json_dumps(value, JSON_ENSURE_ASCII));

	puts(text);
	free(text);
}

void print_safely(const char *text)
{
	char safe[ESCAPED_MAX];

	fputs(escape(safe, sizeof(safe), text, strlen(text)), stdout);
}

void print_time(uint64_t microseconds, int digits, bool date)
{
	time_t seconds = microseconds / 1000000;
	char text[32] = "", fraction[8];
	struct tm parts;

	if (localtime_r(&seconds, &parts))
		strftime(text, sizeof(text), date ? "%F %T" : "%T", &parts);
	snprintf(fraction, sizeof(fraction), ".%06u", (unsigned int)(microseconds % 1000000));
	printf("%s%.*s", text, digits ? digits + 1 : 0, fraction);
}

void flush_output(void)
{
	if (fflush(stdout) || ferror(stdout))
		fail(EXIT_FAILED, "cannot write the output: %m");
}

void set(json_t *object, const char *key, json_t *value)
{
	json_object_set_new(object, key, must(value));
}

json_t *safe_string(const char *text)
{
	char safe[ESCAPED_MAX];

	return json_string(escape(safe, sizeof(safe), text, strlen(text)));
}

enum text_code shown_code(enum text_code chosen, unsigned int line_code)
{
	return chosen ?: line_code == BSC_CODE_ASCII ? TEXT_ASCII : TEXT_EBCDIC;
}

json_t *decoded_string(enum text_code code, const uint8_t *data, size_t len)
{
	char *text = zalloc(4 * len + TEXT_ROOM(1)), *end = text;
	struct text_converter converter;
	bool shifts = text_has_shifts(code), shifted = false;
	json_t *string;

	text_converter_init(&converter, code, TEXT_UTF8);
	for (size_t i = 0, size; i < len; i += size) {
		uint16_t character = text_decode(code, data[i]);

		size = 1;
		if (shifts && (data[i] == TEXT_SHIFT_OUT || data[i] == TEXT_SHIFT_IN))
			shifted = data[i] == TEXT_SHIFT_OUT;
		if (shifted && data[i] >= TEXT_EBCDIC_SPACE) {
			size += i + 1 < len && data[i + 1] >= TEXT_EBCDIC_SPACE;
			character = size == 2 ? text_decode_pair(code, data[i], data[i + 1]) :
						TEXT_NO_CHARACTER;
		}
		if (unicode_is_visible(character) && character != '\\')
			end += text_put(&converter, character, end);
		else
			for (size_t j = 0; j < size; j++)
				end += sprintf(end, "\\x%02x", data[i + j]);
	}
	string = json_stringn(text, end - text);
	free(text);
	return string;
}
