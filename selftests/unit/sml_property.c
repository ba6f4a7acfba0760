// SPDX-License-Identifier: GPL-2.0
/*
 * Printing any canonically encoded item and parsing the text gives the same bytes. An item is
 * canonical if its length takes the fewest bytes. The items are random, and are encoded here.
 *
 * BSC_SEED=N runs one seed; BSC_LONG=1 runs twenty times as many.
 */
#include "kselftest_harness.h"
#include "lib/compiler.h"
#include "lib/sml.h"

/* Once a body is this long, it gets no more lists or long items. */
#define BODY_ENOUGH	4000

struct body {
	uint8_t bytes[1 << 18];
	size_t len;
	unsigned short random[3];
};

static uint32_t below(struct body *body, uint32_t limit)
{
	return nrand48(body->random) % limit;
}

static void put_header(struct body *body, int code, size_t len)
{
	int size = len < 0x100 ? 1 : len < 0x10000 ? 2 : 3;

	body->bytes[body->len++] = code * 4 + size;
	while (size--)
		body->bytes[body->len++] = len >> 8 * size;
}

/* Most lengths are small. The others lie about the points at which a length needs another byte. */
static size_t choose_len(struct body *body)
{
	uint32_t choice = body->len < BODY_ENOUGH ? below(body, 400) : 400;

	return !choice ? 0xfff8 + below(body, 16) : choice < 20 ? 0xf8 + below(body, 16) :
	       below(body, 25);
}

/* The pieces favour what is hard to print: syntax, wide characters, and the edges of numbers. */
static void put_values(struct body *body, size_t len)
{
	static const char *const pieces[] = {
		"\"", "'", "\\", "~", " ", ">", "//", "/*", "\r\n", "\x1a", "lot", "\xe6\xb8\xa9",
		"\xef\xbb\xbf", "\xef\xbc\x82", "\xe3\x80\x80", "\xf0\x9f\x98\x80", "\x83\x5c",
		"\x87\x90", "\xce\xc2", "\x7f\x80", "\x7f\xf0", "\xff\xff\xff\xff", "\x80", "\xd8",
	};
	size_t end = body->len + len;

	while (body->len < end) {
		const char *piece = pieces[below(body, ARRAY_SIZE(pieces))];
		uint32_t choice = below(body, 4);

		if (choice == 0)
			body->bytes[body->len++] = below(body, 256);
		else if (choice == 1)
			for (int zeros = below(body, 8); zeros && body->len < end; zeros--)
				body->bytes[body->len++] = 0;
		else
			while (*piece && body->len < end)
				body->bytes[body->len++] = *piece++;
	}
}

static void put_item(struct body *body, int depth)
{
	/* Each row is a format code of SEMI E5, and the size of one value. */
	static const uint8_t formats[][2] = {
		{ 010, 1 }, { 011, 1 }, { 020, 1 }, { 020, 1 }, { 021, 1 }, { 022, 1 }, { 030, 8 },
		{ 031, 1 }, { 032, 2 }, { 034, 4 }, { 040, 8 }, { 044, 4 }, { 050, 8 }, { 051, 1 },
		{ 052, 2 }, { 054, 4 },
	};
	const uint8_t *format = formats[below(body, ARRAY_SIZE(formats))];
	size_t len = choose_len(body) / format[1] * format[1];

	if (depth < SML_DEPTH_MAX && body->len < BODY_ENOUGH && !below(body, depth ? 3 : 2)) {
		len = below(body, 50) ? below(body, 6) : 254 + below(body, 4);
		put_header(body, 0, len);
		while (len--)
			put_item(body, depth + 1);
		return;
	}
	put_header(body, format[0], len);
	if (format[0] == 022 && len >= 2) {
		body->bytes[body->len++] = 0;
		body->bytes[body->len++] = below(body, 16);
		len -= 2;
	}
	put_values(body, len);
}

static void count_warning(const struct sml_problem *problem, void *count)
{
	++*(int *)count;
}

FIXTURE(sml) {};
FIXTURE_SETUP(sml) {}
FIXTURE_TEARDOWN(sml) {}
FIXTURE_VARIANT(sml) { enum charset charset; };
FIXTURE_VARIANT_ADD(sml, ascii) { CHARSET_ASCII };
FIXTURE_VARIANT_ADD(sml, utf8) { CHARSET_UTF8 };
FIXTURE_VARIANT_ADD(sml, shift_jis) { CHARSET_SHIFT_JIS };
FIXTURE_VARIANT_ADD(sml, gbk) { CHARSET_GBK };

TEST_F_TIMEOUT(sml, printed_items_parse_to_the_same_bytes, 600)
{
	const char *chosen = getenv("BSC_SEED"), *is_long = getenv("BSC_LONG");
	unsigned long seed = chosen ? strtoul(chosen, NULL, 0) : 1;
	unsigned long last = chosen ? seed : is_long && *is_long == '1' ? 10000 : 500;
	static struct body body;
	int warnings = 0;
	const struct sml_options options = { variant->charset, true, count_warning, &warnings };

	for (; seed <= last; seed++) {
		struct sml_problem problem;
		struct sml_message parsed;
		char *text;

		body.len = 0;
		memcpy(body.random, (unsigned short[]){ 0x330e, seed, seed >> 16 },
		       sizeof(body.random));
		put_item(&body, 0);
		text = sml_format(body.bytes, body.len, &options);
		ASSERT_TRUE(sml_parse_body(text, strlen(text), &options, &parsed, &problem))
			TH_LOG("seed %lu: %u:%u: %s", seed, problem.line, problem.column,
			       problem.text);
		ASSERT_TRUE(parsed.len == body.len && !memcmp(parsed.body, body.bytes, body.len) &&
			    !warnings)
			TH_LOG("seed %lu: %.2000s", seed, text);
		sml_message_release(&parsed);
		free(text);
	}
}

TEST_HARNESS_MAIN
