/* SPDX-License-Identifier: GPL-2.0 */
/* This file declares lists of allowed peers, and the keys that fill them and TCP addresses. */
#ifndef BSCD_ADDRESS_H
#define BSCD_ADDRESS_H

#include <netinet/in.h>
#include <stdbool.h>
#include <stdint.h>

#include "config/key.h"
#include "lib/host_port.h"

#define PEER_TEXT_MAX		(INET6_ADDRSTRLEN + sizeof("[]:65535"))
#define ALLOW_MAX		32

/* IPv4 networks are held in their IPv4-mapped form. An empty list allows everyone. */
struct allow_list {
	unsigned int count;
	struct allow_network {
		uint8_t bytes[16];
		uint8_t prefix;
	} networks[ALLOW_MAX];
};

/* KEY_CONNECT reads HOST:PORT or [IPv6]:PORT into a struct address. */
#define KEY_CONNECT(key, type, member)	KEY_CUSTOM(key, type, member, address_parse_remote)
/* KEY_LISTEN reads the same forms, or a port alone. */
#define KEY_LISTEN(key, type, member)	KEY_CUSTOM(key, type, member, address_parse_local)
/* KEY_ALLOW reads addresses and networks into a struct allow_list. */
#define KEY_ALLOW(key, type, member)	KEY_CUSTOM(key, type, member, allow_parse)

key_parse_fn address_parse_remote, address_parse_local, allow_parse;

/* A service's check calls this to verify that no other section listens on @address. */
void address_claim(struct config_check *check, const char *key, const struct address *address);
/* Returns whether connecting to @remote is known to reach a listener on @local, with no lookup. */
bool address_reaches(const struct address *remote, const struct address *local);

char *peer_text(const struct sockaddr *peer, char text[PEER_TEXT_MAX]);
bool allow_match(const struct allow_list *list, const struct sockaddr *peer);

#endif
