/* SPDX-License-Identifier: GPL-2.0 */
#ifndef ENIO_NEIGHBOUR_H
#define ENIO_NEIGHBOUR_H

#include <netinet/in.h>

/* Finds the IPv4 address of @mac in the kernel's neighbour table. Returns an EN_* code. */
int neighbour_find(const char *mac, char address[INET_ADDRSTRLEN]);

#endif
