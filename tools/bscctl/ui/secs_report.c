// SPDX-License-Identifier: GPL-2.0
#include "lib/alloc.h"
#include "lib/sml.h"
#include "ui/secs_report.h"

static enum charset charset;

void secs_charset_option(int option)
{
	if (option != 'C')
		return;
	if (!charset_find(optarg, &charset))
		fail(EXIT_USAGE, "--charset must be ascii, utf-8, shift_jis or gbk");
	if (!charset_is_installed(charset))
		fail(EXIT_UNAVAILABLE, "this system's iconv lacks %s; install its gconv modules",
		     charset_name(charset));
}

enum charset secs_charset(void)
{
	return charset;
}

void secs_describe_header(json_t *report, const struct secs1_header *header)
{
	int stream = header->stream & ~SECS1_FLAG, wait = header->stream & SECS1_FLAG;
	json_int_t system = (u32)get_unaligned_be16(header->system) << 16 |
			    get_unaligned_be16(header->system + 2);

	set(report, "name", json_sprintf("S%dF%d%s", stream, header->function, wait ? " W" : ""));
	set(report, "header",
	    json_pack("{sb,si,sb,si,si,sb,si,sI}",
		      "from_equipment", secs1_from_equipment(header),
		      "device_id", secs1_device(header),
		      "wait", wait, "stream", stream, "function", header->function,
		      "last", secs1_is_last(header), "block", secs1_number(header),
		      "system", system));
}

void secs_describe_body(json_t *report, const u8 *body, size_t len)
{
	char *text = must(sml_format(body, len, &(struct sml_options){ .charset = charset }));

	set(report, "sml", json_string(text));
	free(text);
}

void secs_print_body(const json_t *report, const char *prefix)
{
	for (const char *line = get_text(report, "sml"); *line;) {
		int len = strcspn(line, "\n") + 1;

		printf("%s%.*s", prefix, len, line);
		line += len;
	}
}
