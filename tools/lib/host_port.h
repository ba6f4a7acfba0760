/* SPDX-License-Identifier: GPL-2.0 */
/* These functions read and write a TCP address: HOST:PORT, or [IPv6]:PORT. */
#ifndef BSC_LIB_HOST_PORT_H
#define BSC_LIB_HOST_PORT_H

#include <stdbool.h>
#include <stdint.h>

#define ADDRESS_HOST_MAX	254
#define ADDRESS_TEXT_MAX	(ADDRESS_HOST_MAX + sizeof("[]:65535"))

/* A @port of 0 means that no address was given. An empty @host is every local address. */
struct address {
	char host[ADDRESS_HOST_MAX];
	uint16_t port;
};

/* Fills @address, which starts zeroed, and returns success. A @local one may lack the host. */
bool address_parse(const char *text, struct address *address, bool local);

char *address_text(const struct address *address, char text[ADDRESS_TEXT_MAX]);
#define ADDRESS(address) address_text(address, (char [ADDRESS_TEXT_MAX]) { 0 })

#endif
