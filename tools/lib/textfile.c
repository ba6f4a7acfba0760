// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <wchar.h>

#include "alloc.h"
#include "textfile.h"

#define BYTE_ORDER_MARK	0xfeff
#define DOS_EOF		0x1a

struct encoding {
	const char *name;
	size_t unit;
};

void *textfile_read_fd(int fd, size_t limit, size_t *len)
{
	char *data = must(malloc(limit + 1));
	int err = 0;

	for (*len = 0; !err;) {
		ssize_t got = read(fd, data + *len, limit + 1 - *len);

		if (!got)
			return data;
		if (got > 0)
			*len += got;
		else if (errno == EAGAIN)	/* An inherited descriptor may be non-blocking. */
			poll(&(struct pollfd){ .fd = fd, .events = POLLIN }, 1, -1);
		else
			err = errno;
		if (*len > limit)
			err = EFBIG;
	}
	free(data);
	errno = err;
	return NULL;
}

void *textfile_read(const char *path, size_t limit, size_t *len)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC), err;
	void *data;

	if (fd < 0)
		return NULL;
	data = textfile_read_fd(fd, limit, len);
	err = errno;
	close(fd);
	errno = err;
	return data;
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

		out[(next - (char *)out) / sizeof(*out)] = TEXTFILE_BAD_BYTE;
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

uint32_t textfile_fold(uint32_t c)
{
	if (c == BYTE_ORDER_MARK || c == 0x200b)
		return 0;
	if (c == 0x3000 || c == 0xa0 || c == 0x202f)
		return ' ';
	if (c >= 0xff01 && c <= 0xff5e)
		return c - 0xff01 + '!';
	return c && c <= 0x10ffff ? c : TEXTFILE_BAD_BYTE;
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

/* Makes every line end in LF, and drops the marks at both ends. @list ends with a 0. */
static void tidy(struct textfile_characters *text)
{
	wchar_t *list = text->list;
	size_t count = text->count;

	if (count && list[count - 1] == DOS_EOF)
		count--;
	text->count = 0;
	for (size_t i = list[0] == BYTE_ORDER_MARK; i < count; i++) {
		/* Drop the CR of CR LF, and both of CR CR LF, which converting twice leaves. */
		if (list[i] == '\r' && (list[i + 1] == '\n' ||
					(list[i + 1] == '\r' && list[i + 2] == '\n')))
			continue;
		list[text->count++] = list[i] == '\r' ? '\n' : list[i];
	}
}

bool textfile_characters(const void *data, size_t len, const char *code_page,
			 struct textfile_characters *text)
{
	const struct encoding fallback = { code_page ?: "CP932", 1 };
	struct encoding encoding = detect(data, len);

	*text = (struct textfile_characters){ .list = calloc(len + 2, sizeof(*text->list)) };
	if (!text->list)
		return false;
	if (!widen(encoding, data, len, text->list, &text->count) && encoding.unit == 1) {
		text->used_code_page = widen(fallback, data, len, text->list, &text->count);
		if (!text->used_code_page)
			widen(encoding, data, len, text->list, &text->count);
	}
	text->list[text->count] = 0;
	tidy(text);
	return true;
}

char *textfile_decode(const void *data, size_t len)
{
	struct textfile_characters text;
	char *utf8, *out;

	if (!textfile_characters(data, len, NULL, &text))
		must(NULL);
	utf8 = zalloc(4 * text.count + 1);
	out = utf8;
	for (size_t i = 0; i < text.count; i++)
		if (textfile_fold(text.list[i]))
			out = put_utf8(out, textfile_fold(text.list[i]));
	free(text.list);
	return utf8;
}
