/* SPDX-License-Identifier: GPL-2.0 */
/* A ping sends twenty ICMP echo requests, for Enet-BX's @TEST. It takes at most four seconds. */
#ifndef BSCD_CONSOLE_PING_H
#define BSCD_CONSOLE_PING_H

#include <netinet/in.h>

enum ping_result { PING_ALL, PING_SOME, PING_NONE, PING_UNREACHABLE };

struct ping;
typedef void ping_done_fn(enum ping_result result, void *arg);

/* Returns NULL and sets errno on failure. The ping is freed before @done is called. */
struct ping *ping_start(struct in_addr host, ping_done_fn *done, void *arg);
/* @ping may be NULL. */
void ping_cancel(struct ping *ping);

#endif
