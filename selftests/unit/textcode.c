// SPDX-License-Identifier: GPL-2.0
/* The text codes, against glibc's iconv. */
#include <iconv.h>

#include "kselftest_harness.h"
#include "lib/textcode.h"

struct text {
	char bytes[256];
	size_t len;
	uint64_t substituted;
};

static struct text ours(enum text_code from, enum text_code to, const void *in, size_t len)
{
	struct text_converter converter;
	struct text text = { 0 };

	text_converter_init(&converter, from, to);
	text.len = text_convert(&converter, in, len, text.bytes, true);
	text.substituted = converter.substituted;
	return text;
}

/* Converts with iconv. The result is empty if iconv refuses the text. */
static struct text theirs(const char *from, const char *to, const void *in, size_t len)
{
	iconv_t cd = iconv_open(to, from);
	struct text text = { 0 };
	char *next = (char *)in, *out = text.bytes;
	size_t room = sizeof(text.bytes);

	if (cd == (iconv_t)-1)
		abort();
	if (iconv(cd, &next, &len, &out, &room) != (size_t)-1)
		text.len = out - text.bytes;
	iconv_close(cd);
	return text;
}

static bool same(struct text a, struct text b)
{
	return a.len == b.len && !memcmp(a.bytes, b.bytes, a.len);
}

#define EXPECT_TEXT(from, to, in, out, subs) do { \
	struct text got = ours(from, to, in, sizeof(in) - 1); \
	EXPECT_EQ(sizeof(out) - 1, got.len); \
	EXPECT_STREQ(out, got.bytes); \
	EXPECT_EQ(subs, got.substituted); \
} while (0)

FIXTURE(page) { };
FIXTURE_SETUP(page) { }
FIXTURE_TEARDOWN(page) { }

/* Our code page must equal iconv's @charset from @first to @last, except at @differs. */
FIXTURE_VARIANT(page) {
	enum text_code code;
	const char *charset, *differs;
	int first, last;
};

FIXTURE_VARIANT_ADD(page, ascii) { TEXT_ASCII, "ASCII", "", 0, 0xff };
FIXTURE_VARIANT_ADD(page, jis8_roman) { TEXT_JIS8, "JIS_C6220-1969-RO", "", 0, 0x7f };
FIXTURE_VARIANT_ADD(page, jis8_kana) { TEXT_JIS8, "SHIFT_JIS", "", 0x81, 0xff };
FIXTURE_VARIANT_ADD(page, ebcdic) { TEXT_EBCDIC, "IBM281", "\x17\x5f", 0, 0xff };
FIXTURE_VARIANT_ADD(page, ebcdik) { TEXT_EBCDIK, "IBM290", "\x17\x5f\xc0\xd0", 0, 0xff };

TEST_F(page, every_byte_agrees_with_iconv_both_ways)
{
	for (int i = variant->first; i <= variant->last; i++) {
		char byte = i;
		struct text want = theirs(variant->charset, "UTF-8", &byte, 1);
		struct text got = ours(variant->code, TEXT_UTF8, &byte, 1);
		struct text back = ours(TEXT_UTF8, variant->code, want.bytes, want.len);

		if (byte && strchr(variant->differs, byte))
			continue;
		if (!want.len) {
			EXPECT_STREQ("\x1a", got.bytes);
			EXPECT_EQ(1, got.substituted);
			continue;
		}
		/*
		 * iconv gives IBM290's katakana in full width, and ours are half-width; the next
		 * test checks them.
		 */
		EXPECT_TRUE(same(want, got) || (want.bytes[0] == '\xe3' && got.bytes[0] == '\xef'));
		EXPECT_EQ(1, back.len);
		EXPECT_EQ(byte, back.bytes[0]);
		EXPECT_EQ(0, got.substituted + back.substituted);
	}
}

TEST(katakana_cross_between_jis8_and_ebcdik_as_in_iconv)
{
	for (int i = 0xa1; i <= 0xdf; i++) {
		char byte = i;
		struct text jis = theirs("SHIFT_JIS", "UTF-8", &byte, 1);
		struct text got = ours(TEXT_JIS8, TEXT_EBCDIK, &byte, 1);

		/* IBM930's single bytes are IBM290's, with the katakana half-width. */
		EXPECT_TRUE(same(theirs("UTF-8", "IBM930", jis.bytes, jis.len), got));
	}
}

TEST(the_appliances_differ_from_ibm_in_a_few_places)
{
	EXPECT_TEXT(TEXT_EBCDIC, TEXT_ASCII, "\x4f\x5f\x17", "|^\0", 0);
	EXPECT_TEXT(TEXT_EBCDIK, TEXT_ASCII, "\xc0\xd0\x5f", "{}^", 0);
	EXPECT_TEXT(TEXT_UTF8, TEXT_EBCDIC, "^¬\0", "\x5f\x5f\0", 0);
}

TEST(ascii_survives_jis8_and_but_for_its_brackets_ebcdic)
{
	for (int i = 0; i < 0x80; i++) {
		for (enum text_code code = TEXT_JIS8; code <= TEXT_EBCDIC; code++) {
			char byte = i;
			struct text there = ours(TEXT_ASCII, code, &byte, 1);

			if (code == TEXT_EBCDIC && (byte == '[' || byte == ']'))
				byte = 0x1a;
			EXPECT_EQ(byte, ours(code, TEXT_ASCII, there.bytes, 1).bytes[0]);
		}
	}
}

TEST(a_character_with_no_counterpart_becomes_sub_and_is_counted)
{
	EXPECT_TEXT(TEXT_ASCII, TEXT_EBCDIK, "Aa", "\xc1\x3f", 1);
	EXPECT_TEXT(TEXT_JIS8, TEXT_EBCDIC, "\xb1\xb2", "\x3f\x3f", 2);
	EXPECT_TEXT(TEXT_EBCDIC, TEXT_ASCII, "\x4a\x3f", "\x1a\x1a", 1);
	EXPECT_TEXT(TEXT_UTF8, TEXT_ASCII, "漢😀ガ\xef\xbf\xbf", "\x1a\x1a\x1a\x1a", 4);
}

TEST(ebcdic_and_ebcdik_are_not_converted_into_each_other)
{
	EXPECT_TEXT(TEXT_EBCDIC, TEXT_EBCDIK, "\x81\x41", "\x81\x41", 0);
	EXPECT_TEXT(TEXT_EBCDIK, TEXT_EBCDIC, "\x81\x41", "\x81\x41", 0);
	EXPECT_TEXT(TEXT_UNSET, TEXT_ASCII, "\xff", "\xff", 0);
}

TEST(full_width_katakana_become_half_width_with_their_marks)
{
	EXPECT_TEXT(TEXT_UTF8, TEXT_JIS8, "\xef\xbb\xbfガパヴー。",
		    "\xb6\xde\xca\xdf\xb3\xde\xb0\xa1", 0);
}

TEST(bad_utf8_costs_one_sub_for_each_broken_piece)
{
	EXPECT_TEXT(TEXT_UTF8, TEXT_ASCII, "\xef\xbdZ", "\x1aZ", 1);
	EXPECT_TEXT(TEXT_UTF8, TEXT_ASCII, "\xc0\x83", "\x1a\x1a", 2);
	EXPECT_TEXT(TEXT_UTF8, TEXT_ASCII, "\xe0\x80\x83", "\x1a\x1a\x1a", 3);
	EXPECT_TEXT(TEXT_UTF8, TEXT_ASCII, "\xed\xa0\x80", "\x1a\x1a\x1a", 3);
	EXPECT_TEXT(TEXT_UTF8, TEXT_ASCII, "\xf4\x90", "\x1a\x1a", 2);
	EXPECT_TEXT(TEXT_UTF8, TEXT_ASCII, "Z\xf0\x9f\x98", "Z\x1a", 1);
}

TEST(utf8_may_be_cut_anywhere)
{
	static const char in[] = "A£ｱガ😀\xef\xbdZ\xe3";
	const size_t len = sizeof(in) - 1;
	struct text whole = ours(TEXT_UTF8, TEXT_EBCDIK, in, len);

	EXPECT_STREQ("\xc1\x4a\x81\x86\xbe\x3f\x3f\xe9\x3f", whole.bytes);
	for (size_t a = 0; a <= len; a++) {
		for (size_t b = a; b <= len; b++) {
			struct text_converter c;
			struct text got = { 0 };

			text_converter_init(&c, TEXT_UTF8, TEXT_EBCDIK);
			got.len = text_convert(&c, in, a, got.bytes, false);
			got.len += text_convert(&c, in + a, b - a, got.bytes + got.len, false);
			got.len += text_convert(&c, in + b, len - b, got.bytes + got.len, true);
			EXPECT_TRUE(same(whole, got));
		}
	}
}

static enum text_code named(const char *name)
{
	enum text_code code;

	if (text_code_find(name, &code))
		abort();
	return code;
}

TEST(ebcdic_stays_japanese_and_western_pages_have_their_own_signs)
{
	EXPECT_TEXT(named("EBCDIC"), TEXT_UTF8, "\x5b\xe0", "¥$", 0);
	EXPECT_TEXT(named("ibm037"), TEXT_UTF8, "\x5b\xba\xbb\x4f", "$[]|", 0);
	EXPECT_TEXT(named("ibm500"), TEXT_UTF8, "\x5b\x4a\x5a\x4f", "$[]!", 0);
	EXPECT_TEXT(named("IBM1047"), TEXT_ASCII, "\x5b\xad\xbd\x5f", "$[]^", 0);
	EXPECT_TEXT(TEXT_UTF8, named("ibm273"), "Äß§€", "\x4a\xa1\x7c\x3f", 1);
	EXPECT_TEXT(named("ibm037"), named("ibm1047"), "\xba\x25", "\xad\x25", 0);
	EXPECT_TEXT(TEXT_EBCDIC, named("ibm037"), "\xe0", "\x5b", 0);
	EXPECT_TEXT(named("cp1252"), named("ibm1140"), "\x80\x81", "\x9f\x3f", 1);
	EXPECT_EQ(named("ibm037"), named("IBM037"));
	EXPECT_TRUE(text_is_ebcdic(named("ibm273")) && !text_is_ebcdic(named("latin1")));
}

TEST(a_page_gets_no_stand_ins_and_keeps_letters_that_iconv_holds_back)
{
	EXPECT_TEXT(TEXT_UTF8, named("iso-8859-5"), "¥¬", "\x1a\x1a", 2);
	EXPECT_TEXT(named("cp1255"), TEXT_UTF8, "\xe0", "א", 0);
	EXPECT_TEXT(named("ibm290"), TEXT_JIS8, "\x81", "\xb1", 0);
}

TEST(other_multibyte_codes_and_iconvs_options_are_refused)
{
	static const char *const refused[] = {
		"", "ibm03", "utf-8", "utf-16", "utf-7", "shift_jis", "iso-2022-jp", "ibm1390",
		"ibm037//TRANSLIT", "ibm037 ", "-", "ibm037ibm037ibm037ibm037ibm037ibm037",
	};
	enum text_code code;

	for (size_t i = 0; i < ARRAY_SIZE(refused); i++) {
		EXPECT_NE(NULL, text_code_find(refused[i], &code))
			TH_LOG("\"%s\" was taken", refused[i]);
	}
}

TEST(kanji_go_between_shifts)
{
	EXPECT_TEXT(TEXT_UTF8, named("ibm930"), "A漢ガｶ漢",
		    "\xc1\x0e\x4f\x58\x43\xc0\x0f\x86\x0e\x4f\x58\x0f", 0);
	EXPECT_TEXT(TEXT_UTF8, named("ibm930"), "漢😀\\¥", "\x0e\x4f\x58\x0f\x3f\xb2\x5b", 1);
	EXPECT_TEXT(TEXT_UTF8, named("ibm939"), "～〜", "\x0e\x43\xa1\x43\xa1\x0f", 0);
	EXPECT_TEXT(named("ibm930"), named("ibm939"), "\xe0\x0e\x4f\x58",
		    "\x5b\x0e\x4f\x58\x0f", 0);
	EXPECT_TEXT(named("ibm930"), TEXT_JIS8, "\x0e\x43\xc0\x4f\x58\x0f", "\xb6\xde\x1a", 1);
	/* Half a pair is one bad character, and does not take the SI with it. */
	EXPECT_TEXT(named("ibm939"), TEXT_UTF8, "\x0e\x4f\x0f\xe9\x0e\x4f", "\x1aZ\x1a", 2);
}

TEST(every_pair_reads_as_in_iconv_and_is_written_back)
{
	enum text_code code = named("ibm939");
	struct text_converter in, out;
	iconv_t loaded = iconv_open("UTF-8", "IBM939");
	int count = 0;

	text_converter_init(&in, code, TEXT_UTF8);
	text_converter_init(&out, TEXT_UTF8, code);
	for (int pair = 0x4040; pair <= 0xffff; pair++) {
		const char bytes[] = { 0x0e, pair >> 8, pair, 0x0f };
		struct text want = theirs("IBM939", "UTF-8", bytes, sizeof(bytes)), got = { 0 };

		if (!want.len)
			continue;
		count++;
		got.len = text_convert(&in, bytes, sizeof(bytes), got.bytes, true);
		ASSERT_TRUE(same(want, got));
		got.len = text_convert(&out, want.bytes, want.len, got.bytes, true);
		ASSERT_EQ(sizeof(bytes), got.len);
		ASSERT_EQ(0, memcmp(bytes, got.bytes, got.len));
	}
	iconv_close(loaded);
	EXPECT_GT(count, 10000);
}

TEST_HARNESS_MAIN
