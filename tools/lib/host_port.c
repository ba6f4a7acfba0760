// SPDX-License-Identifier: GPL-2.0
#include <arpa/inet.h>
#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "host_port.h"
#include "quantity.h"

static bool valid_ipv6(const char *host)
{
	char bare[INET6_ADDRSTRLEN + 1];
	struct in6_addr unused;

	snprintf(bare, sizeof(bare), "%.*s", (int)strcspn(host, "%"), host);
	return inet_pton(AF_INET6, bare, &unused) == 1;
}

/* Refuses odd IPv4 forms: the resolver reads "192.168.001.010" as octal, and "10.1" as 10.0.0.1. */
static bool valid_host(const char *host)
{
	struct in_addr unused;

	if (!host[strspn(host, "0123456789.")])
		return inet_pton(AF_INET, host, &unused) == 1;
	for (; *host; host++)
		if (!isalnum((unsigned char)*host) && !strchr(".-_", *host))
			return false;
	return true;
}

bool address_parse(const char *text, struct address *address, bool local)
{
	const char *colon = strrchr(text, ':');
	size_t len = colon ? (size_t)(colon - text) : 0;
	bool bracketed = len >= 2 && text[0] == '[' && text[len - 1] == ']';
	const char *digits = colon ? colon + 1 : text;
	uint64_t port;

	if (digits[strspn(digits, "0123456789")] || !quantity_number(digits, &port) || !port ||
	    port > UINT16_MAX)
		return false;
	address->port = port;
	if (!len || (len == 1 && text[0] == '*'))
		return local;
	if (bracketed) {
		text++;
		len -= 2;
	}
	if (len >= sizeof(address->host))
		return false;
	memcpy(address->host, text, len);
	return bracketed ? valid_ipv6(address->host) : valid_host(address->host);
}

char *address_text(const struct address *address, char text[ADDRESS_TEXT_MAX])
{
	snprintf(text, ADDRESS_TEXT_MAX, strchr(address->host, ':') ? "[%s]:%u" : "%s:%u",
		 address->host[0] ? address->host : "*", address->port);
	return text;
}
