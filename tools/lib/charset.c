// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <string.h>
#include <sys/param.h>
#include <wchar.h>

#include "charset.h"
#include "compiler.h"
#include "textcode.h"

#define NO_ICONV	((iconv_t)-1)

/* Equipment mostly runs Windows, so Shift_JIS is taken to be Microsoft's superset of it. */
static const struct {
	const char *name, *iconv_name;
} charsets[CHARSET_COUNT] = {
	[CHARSET_ASCII] = { "ASCII" },
	[CHARSET_UTF8] = { "UTF-8" },
	[CHARSET_SHIFT_JIS] = { "Shift_JIS", "CP932" },
	[CHARSET_GBK] = { "GBK" },
	[CHARSET_JIS8] = { "JIS-8" },
	[CHARSET_UCS2] = { "UCS-2", "UTF-16BE" },
	[CHARSET_LATIN1] = { "ISO-8859-1" },
	[CHARSET_LATIN_THAI] = { "ISO-8859-11" },
	[CHARSET_TIS620] = { "TIS-620" },
	[CHARSET_EUC_JP] = { "EUC-JP" },
	[CHARSET_EUC_KR] = { "EUC-KR" },
	[CHARSET_EUC_CN] = { "EUC-CN" },
	[CHARSET_BIG5] = { "Big5" },
	[CHARSET_EUC_TW] = { "EUC-TW" },
};

const char *charset_name(enum charset charset)
{
	return charsets[charset].name;
}

const char *charset_iconv_name(enum charset charset)
{
	return charsets[charset].iconv_name ?: charsets[charset].name;
}

static bool is_spelling_of(const char *text, const char *name)
{
	for (;; text++, name++) {
		text += strspn(text, "-_");
		if (tolower((uint8_t)*text) != *name)
			return false;
		if (!*name)
			return true;
	}
}

bool charset_find(const char *name, enum charset *charset)
{
	static const struct {
		const char *name;
		enum charset charset;
	} names[] = {
		{ "ascii", CHARSET_ASCII }, { "utf8", CHARSET_UTF8 },
		{ "shiftjis", CHARSET_SHIFT_JIS }, { "sjis", CHARSET_SHIFT_JIS },
		{ "cp932", CHARSET_SHIFT_JIS }, { "gbk", CHARSET_GBK }, { "cp936", CHARSET_GBK },
	};

	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		if (is_spelling_of(name, names[i].name)) {
			*charset = names[i].charset;
			return true;
		}
	}
	return false;
}

bool charset_is_installed(enum charset charset)
{
	iconv_t cd = iconv_open(charset_iconv_name(charset), "WCHAR_T");

	return cd != NO_ICONV && !iconv_close(cd);
}

static void release(iconv_t *cd)
{
	if (*cd && *cd != NO_ICONV)
		iconv_close(*cd);
	*cd = NULL;
}

void charset_cache_release(struct charset_cache *cache)
{
	for (size_t i = 0; i < CHARSET_COUNT; i++) {
		release(&cache->decoders[i]);
		release(&cache->encoders[i]);
	}
}

/* Converts as much as fits in @room, through *@cd. Returns how many bytes it wrote. */
static size_t convert(iconv_t *cd, const char *to, const char *from, const void *in, size_t len,
		      void *out, size_t room)
{
	char *source = (char *)in, *next = out;

	if (!*cd)
		*cd = iconv_open(to, from);
	if (*cd != NO_ICONV)
		iconv(*cd, &source, &len, &next, &room);
	return next - (char *)out;
}

/* JIS-8 has a yen sign and an overline where ASCII has \ and ~. Either spelling gives the byte. */
static size_t encode_jis8(uint32_t character, uint8_t *out)
{
	for (int byte = 0; byte <= UINT8_MAX && character != TEXT_NO_CHARACTER; byte++) {
		if (text_decode(TEXT_JIS8, byte) == character) {
			*out = byte;
			return 1;
		}
	}
	return 0;
}

size_t charset_encode(struct charset_cache *cache, enum charset charset, uint32_t character,
		      uint8_t out[CHARSET_BYTES_MAX])
{
	wchar_t wide = character;

	if (character < 0x80 && charset != CHARSET_UCS2) {
		*out = character;
		return 1;
	}
	if (charset == CHARSET_ASCII)
		return 0;
	if (charset == CHARSET_JIS8)
		return encode_jis8(character, out);
	return convert(&cache->encoders[charset], charset_iconv_name(charset), "WCHAR_T",
		       &wide, sizeof(wide), out, CHARSET_BYTES_MAX);
}

size_t charset_decode(struct charset_cache *cache, enum charset charset, const uint8_t *data,
		      size_t len, uint32_t *character)
{
	size_t unit = charset == CHARSET_UCS2 ? 2 : 1, size;
	uint8_t again[CHARSET_BYTES_MAX];
	wchar_t wide = 0;

	if (charset == CHARSET_JIS8)
		wide = text_decode(TEXT_JIS8, *data);
	else if (*data < 0x80 && unit == 1)
		wide = *data;
	else if (charset != CHARSET_ASCII)
		convert(&cache->decoders[charset], "WCHAR_T", charset_iconv_name(charset),
			data, MIN(len, CHARSET_BYTES_MAX), &wide, sizeof(wide));

	/* Shift_JIS, for one, has two codes for some characters. Only one of them reads back. */
	size = wide ? charset_encode(cache, charset, wide, again) : 0;
	*character = size && size <= len && !memcmp(again, data, size) ? wide : 0;
	if (*character)
		return size;
	/* Step over both bytes of such a code, or the second would be shown as a letter. */
	return MIN(len, MAX(size, unit));
}

bool unicode_is_visible(uint32_t character)
{
	static const uint32_t hidden[][2] = {
		{ 0x0000, 0x001f },	/* C0 controls */
		{ 0x007f, 0x00a0 },	/* DEL, C1 controls, no-break space */
		{ 0x00ad, 0x00ad },	/* soft hyphen */
		{ 0x061c, 0x061c },	/* Arabic letter mark */
		{ 0x180e, 0x180e },	/* Mongolian vowel separator */
		{ 0x200b, 0x200f },	/* zero-width characters, direction marks */
		{ 0x2028, 0x202f },	/* line separators, direction overrides */
		{ 0x2060, 0x206f },	/* invisible operators, direction isolates */
		{ 0xd800, 0xf8ff },	/* surrogates, private use */
		{ 0xfeff, 0xfeff },	/* byte-order mark */
		{ 0xfff0, 0xffff },	/* annotation marks, replacement character */
		{ 0xe0000, UINT32_MAX },	/* tags, private use */
	};

	for (size_t i = 0; i < ARRAY_SIZE(hidden) && character >= hidden[i][0]; i++)
		if (character <= hidden[i][1])
			return false;
	return true;
}
