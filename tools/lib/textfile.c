// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <iconv.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>

#include "alloc.h"
#include "textfile.h"

#define REPLACEMENT	0xfffd
#define DOS_EOF		0x1a

struct encoding {
	const char *name;
	size_t unit;
};

void *textfile_read(const char *path, size_t limit, size_t *len)
{
	FILE *file = fopen(path, "re");
	void *data;
	int err = 0;

	if (!file)
		return NULL;
	data = must(malloc(limit + 1));
	*len = fread(data, 1, limit + 1, file);
	if (ferror(file))
		err = errno;
	else if (*len > limit)
		err = EFBIG;
	fclose(file);
	if (!err)
		return data;
	free(data);
	errno = err;
	return NULL;
}

static bool starts_with(const uint8_t *data, size_t len, const char *mark, size_t mark_len)
{
	return len >= mark_len && !memcmp(data, mark, mark_len);
}

/*
 * Finds the encoding from the byte-order mark. Without one, UTF-16 is recognised by the zero byte
 * in each of its ASCII characters.
 */
static struct encoding detect(const uint8_t *data, size_t len)
{
	size_t zeros[2] = { 0, 0 };

	if (starts_with(data, len, "\xff\xfe\0\0", 4))
		return (struct encoding){ "UTF-32LE", 4 };
	if (starts_with(data, len, "\0\0\xfe\xff", 4))
		return (struct encoding){ "UTF-32BE", 4 };

	for (size_t i = 0; i < len; i++)
		zeros[i % 2] += !data[i];
	if (starts_with(data, len, "\xff\xfe", 2) ||
	    (zeros[1] > len / 8 && zeros[1] > 4 * zeros[0]))
		return (struct encoding){ "UTF-16LE", 2 };
	if (starts_with(data, len, "\xfe\xff", 2) ||
	    (zeros[0] > len / 8 && zeros[0] > 4 * zeros[1]))
		return (struct encoding){ "UTF-16BE", 2 };
	return (struct encoding){ "UTF-8", 1 };
}

/*
 * Decodes @data into @out, which has room for @len characters. Returns whether every byte was
 * valid in that encoding.
 */
static bool widen(struct encoding from, const void *data, size_t len, wchar_t *out, size_t *count)
{
	iconv_t cd = iconv_open("WCHAR_T", from.name);
	char *in = (char *)data, *next = (char *)out;
	size_t room = len * sizeof(*out);
	bool clean = true;

	*count = 0;
	if (cd == (iconv_t)-1)
		return false;
	while (len && iconv(cd, &in, &len, &next, &room) == (size_t)-1 && errno != E2BIG) {
		size_t skip = len < from.unit ? len : from.unit;

		out[(next - (char *)out) / sizeof(*out)] = REPLACEMENT;
		next += sizeof(*out);
		room -= sizeof(*out);
		in += skip;
		len -= skip;
		clean = false;
	}
	iconv_close(cd);
	*count = (next - (char *)out) / sizeof(*out);
	return clean;
}

/* Returns the plain character that replaces @c, or 0 if @c is to be dropped. */
static uint32_t fold(uint32_t c)
{
	if (c == 0xfeff || c == 0x200b)
		return 0;
	if (c == 0x3000 || c == 0xa0 || c == 0x202f)
		return ' ';
	if (c >= 0xff01 && c <= 0xff5e)
		return c - 0xff01 + '!';
	if (c == '\r')
		return '\n';
	return c && c <= 0x10ffff ? c : REPLACEMENT;
}

static char *put_utf8(char *out, uint32_t c)
{
	static const uint8_t lead[] = { 0x00, 0xc0, 0xe0, 0xf0 };
	int more = (c >= 0x80) + (c >= 0x800) + (c >= 0x10000);

	*out++ = lead[more] | c >> 6 * more;
	while (more--)
		*out++ = 0x80 | ((c >> 6 * more) & 0x3f);
	return out;
}

static char *narrow(const wchar_t *wide, size_t count)
{
	char *text = zalloc(4 * count + 1), *out = text;

	if (count && wide[count - 1] == DOS_EOF)
		count--;
	for (size_t i = 0; i < count; i++) {
		uint32_t c = fold(wide[i]);

		/*
		 * Drop the CR of CR LF, and both of CR CR LF, which converting a file twice
		 * leaves.
		 */
		if (wide[i] == '\r' && (wide[i + 1] == '\n' ||
					(wide[i + 1] == '\r' && wide[i + 2] == '\n')))
			continue;
		if (c)
			out = put_utf8(out, c);
	}
	return text;
}

char *textfile_decode(const void *data, size_t len)
{
	static const struct encoding shift_jis = { "CP932", 1 };
	struct encoding encoding = detect(data, len);
	wchar_t *wide = zalloc((len + 2) * sizeof(*wide));
	size_t count;
	char *text;

	if (!widen(encoding, data, len, wide, &count) && encoding.unit == 1 &&
	    !widen(shift_jis, data, len, wide, &count))
		widen(encoding, data, len, wide, &count);
	wide[count] = 0;
	text = narrow(wide, count);
	free(wide);
	return text;
}
