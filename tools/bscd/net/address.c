// SPDX-License-Identifier: GPL-2.0
#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>

#include "config/config.h"
#include "net/address.h"

#define MAPPED_BITS 96

static const uint8_t mapped_prefix[MAPPED_BITS / 8] = { [10] = 0xff, [11] = 0xff };

static bool parse_decimal(const char *text, uint32_t min, uint32_t max, uint32_t *value)
{
	const struct key key = { .size = sizeof(*value), .min = min, .max = max };
	char why[KEY_WHY_MAX];

	return !text[strspn(text, "0123456789")] && key_parse_number(&key, text, value, why);
}

bool address_parse_remote(const struct key *key, const char *text, void *field, char *why)
{
	return address_parse(text, field, false) ||
	       key_refuse(why, "expected HOST:PORT or [IPv6]:PORT, with a port in 1..65535");
}

bool address_parse_local(const struct key *key, const char *text, void *field, char *why)
{
	return address_parse(text, field, true) ||
	       key_refuse(why, "expected PORT, HOST:PORT or [IPv6]:PORT, with a port in 1..65535");
}

/*
 * Returns whether listening on the first address also takes the second. Names are not looked up
 * here, so only a wildcard for both families is known to cover a name.
 */
static bool covers(const char *wide_text, const char *narrow_text)
{
	struct address wide = { 0 }, narrow = { 0 };
	struct in_addr unused;

	address_parse(wide_text, &wide, true);
	address_parse(narrow_text, &narrow, true);
	if (!strcmp(wide.host, "0.0.0.0"))
		return inet_pton(AF_INET, narrow.host, &unused) == 1;
	return !wide.host[0] || !strcmp(wide.host, "::") || !strcasecmp(wide.host, narrow.host);
}

void address_claim(struct config_check *check, const char *key, const struct address *address)
{
	char family[sizeof("TCP port 65535")];

	snprintf(family, sizeof(family), "TCP port %u", address->port);
	if (address->port)
		config_claim_range(check, key, ADDRESS(address), family, covers);
}

static bool is_loopback(const char *host)
{
	struct in_addr ipv4;

	if (inet_pton(AF_INET, host, &ipv4) == 1)
		return ntohl(ipv4.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
	return !strcmp(host, "::1") || !strcasecmp(host, "localhost");
}

bool address_reaches(const struct address *remote, const struct address *local)
{
	return remote->port && remote->port == local->port &&
	       covers(ADDRESS(local), ADDRESS(remote)) &&
	       (is_loopback(remote->host) || !strcasecmp(remote->host, local->host));
}

static uint16_t peer_bytes(const struct sockaddr *peer, uint8_t bytes[16])
{
	const struct sockaddr_in6 *in6 = (const void *)peer;
	const struct sockaddr_in *in = (const void *)peer;

	if (peer->sa_family == AF_INET6) {
		memcpy(bytes, &in6->sin6_addr, sizeof(in6->sin6_addr));
		return ntohs(in6->sin6_port);
	}
	memcpy(bytes, mapped_prefix, sizeof(mapped_prefix));
	memcpy(bytes + sizeof(mapped_prefix), &in->sin_addr, sizeof(in->sin_addr));
	return ntohs(in->sin_port);
}

static bool is_ipv4(const uint8_t *bytes)
{
	return !memcmp(bytes, mapped_prefix, sizeof(mapped_prefix));
}

char *peer_text(const struct sockaddr *peer, char text[PEER_TEXT_MAX])
{
	char host[INET6_ADDRSTRLEN];
	uint8_t bytes[16];
	uint16_t port = peer_bytes(peer, bytes);

	if (is_ipv4(bytes))
		inet_ntop(AF_INET, bytes + sizeof(mapped_prefix), host, sizeof(host));
	else
		inet_ntop(AF_INET6, bytes, host, sizeof(host));
	snprintf(text, PEER_TEXT_MAX, is_ipv4(bytes) ? "%s:%u" : "[%s]:%u", host, port);
	return text;
}

static bool parse_network(char *text, struct allow_network *network)
{
	char *host = strsep(&text, "/");
	size_t len = strlen(host);
	uint32_t bits = 128, prefix;

	if (len > 2 && host[0] == '[' && host[len - 1] == ']') {
		host[len - 1] = '\0';
		host++;
	}
	if (inet_pton(AF_INET, host, network->bytes + sizeof(mapped_prefix)) == 1) {
		memcpy(network->bytes, mapped_prefix, sizeof(mapped_prefix));
		bits -= MAPPED_BITS;
	} else if (inet_pton(AF_INET6, host, network->bytes) != 1) {
		return false;
	}
	prefix = bits;
	if (text && !parse_decimal(text, 0, bits, &prefix))
		return false;
	network->prefix = prefix + 128 - bits;
	return true;
}

bool allow_parse(const struct key *key, const char *text, void *field, char *why)
{
	struct allow_list *list = field;
	char item[64];
	int got;

	/* An empty value must not pass for "everyone". */
	while ((got = key_next_item(&text, item, sizeof(item))) || !list->count) {
		if (list->count == ALLOW_MAX)
			return key_refuse(why, "expected at most %d entries", ALLOW_MAX);
		if (got < 0 || !parse_network(item, &list->networks[list->count++]))
			return key_refuse(why, "expected addresses or networks, as in %s",
					  "192.0.2.7, 192.0.2.0/24, 2001:db8::/32");
	}
	return true;
}

static bool in_network(const struct allow_network *network, const uint8_t *bytes)
{
	unsigned int whole = network->prefix / 8, rest = network->prefix % 8;

	/* ::/0 is every IPv6 peer, and no IPv4 one. */
	if (is_ipv4(bytes) && network->prefix < MAPPED_BITS)
		return false;
	return !memcmp(network->bytes, bytes, whole) &&
	       (!rest || !((network->bytes[whole] ^ bytes[whole]) >> (8 - rest)));
}

bool allow_match(const struct allow_list *list, const struct sockaddr *peer)
{
	uint8_t bytes[16];

	peer_bytes(peer, bytes);
	for (unsigned int i = 0; i < list->count; i++)
		if (in_network(&list->networks[i], bytes))
			return true;
	return !list->count;
}
