/* SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef ENIO_NEIGHBOUR_H
#define ENIO_NEIGHBOUR_H

#include <netinet/in.h>

/* Finds the IPv4 address of @mac in the kernel's neighbour table. Returns an EN_* code. */
int neighbour_find(const char *mac, char address[INET_ADDRSTRLEN]);

#endif
