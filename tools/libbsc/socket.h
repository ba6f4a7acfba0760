/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* This is what socket.c, send.c and recv.c share. */
#ifndef BSC_LIBBSC_SOCKET_H
#define BSC_LIBBSC_SOCKET_H

#include <pthread.h>
#include <sys/socket.h>

#include "libbsc.h"

/**
 * struct bsc_socket - a bound socket. No lock is held while a call waits.
 * @fd: the descriptor. It is blocking, and the calls that must not wait use MSG_DONTWAIT.
 * @recv_lock: keeps other threads from taking a record between its measuring and its reading
 * @send_lock: guards the fields below, and keeps them in step with the kernel
 * @next_number: the number that the kernel will give the next queued message
 * @senders: how many threads are in bsc_send()
 */
struct bsc_socket {
	int fd;
	pthread_mutex_t recv_lock;
	pthread_mutex_t send_lock;
	uint32_t next_number;
	unsigned int senders;
};

union socket_control {
	struct cmsghdr align;
	char bytes[256 + BSC_MAX_PARTS * sizeof(struct bsc_part)];
};

/* Copies the ancillary data of that type, and returns whether there was any. */
bool socket_get_control(struct msghdr *msg, int type, void *value, size_t size);
/* Returns 0 if a structure's reserved bytes are all zero, or else an explained -EINVAL. */
int socket_check_reserved(const uint8_t *reserved, size_t size);

/*
 * Calls @attempt until it returns something other than -EAGAIN, and returns that. In between, it
 * waits for the EPOLL bits @events or for an error, for @timeout milliseconds in all.
 */
int socket_retry(struct bsc_socket *sock, uint32_t events, int timeout,
		 int (*attempt)(struct bsc_socket *sock, void *arg), void *arg);

#endif
