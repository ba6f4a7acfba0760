// SPDX-License-Identifier: LGPL-2.1-or-later
#include <ctype.h>
#include <net/if_arp.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#include "enio.h"
#include "neighbour.h"

#define MAC_DIGITS 12

static bool mac_digits(const char *text, char digits[MAC_DIGITS])
{
	for (int i = 0; i < MAC_DIGITS; i++) {
		if (i && i % 2 == 0 && (*text == ':' || *text == '-'))
			text++;
		if (!isxdigit((unsigned char)*text))
			return false;
		digits[i] = tolower((unsigned char)*text++);
	}
	return !*text;
}

int neighbour_find(const char *mac, char address[INET_ADDRSTRLEN])
{
	char wanted[MAC_DIGITS], row[256];
	int code = EN_ERR_NOT_FOUND;
	FILE *table;

	if (!mac_digits(mac, wanted))
		return EN_ERR_ARGUMENT;
	table = fopen("/proc/thread-self/net/arp", "re");
	if (!table)
		return EN_ERR_NO_TABLE;

	while (code && fgets(row, sizeof(row), table)) {
		char text[32], digits[MAC_DIGITS];
		unsigned int flags;

		if (sscanf(row, "%15s %*x %x %31s", address, &flags, text) == 3 &&
		    (flags & ATF_COM) && mac_digits(text, digits) &&
		    !memcmp(digits, wanted, MAC_DIGITS))
			code = EN_OK;
	}
	fclose(table);
	return code;
}
