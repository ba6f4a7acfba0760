// SPDX-License-Identifier: GPL-2.0
/* Prints a text file as bscd reads it: in UTF-8, with line feeds. */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>

#include "lib/textfile.h"

#define FILE_MAX (16 << 20)

int main(int argc, char **argv)
{
	char *text;
	size_t len;
	void *data;

	if (argc != 2)
		errx(2, "usage: plain-text FILE");
	data = textfile_read(argv[1], FILE_MAX, &len);
	if (!data)
		err(1, "cannot read %s", argv[1]);
	text = textfile_decode(data, len);
	fputs(text, stdout);
	free(text);
	free(data);
	return 0;
}
