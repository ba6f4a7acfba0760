// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/job.h"
#include "lib/alloc.h"
#include "net/lookup.h"

/* getaddrinfo() cannot be interrupted, so cancelling a lookup only sets @done to NULL. */
struct lookup {
	struct job job;
	struct address address;
	struct addrinfo *list;
	int result;
	int err;
	lookup_done_fn *done;
	void *arg;
};

static int resolve(const struct address *address, int flags, struct addrinfo **list)
{
	const struct addrinfo hints = {
		.ai_flags = flags | AI_NUMERICSERV | AI_PASSIVE,
		.ai_socktype = SOCK_STREAM,
	};
	char port[sizeof("65535")];

	snprintf(port, sizeof(port), "%u", address->port);
	return getaddrinfo(address->host[0] ? address->host : NULL, port, &hints, list);
}

struct addrinfo *lookup_numeric(const struct address *address)
{
	struct addrinfo *list;

	return resolve(address, AI_NUMERICHOST, &list) ? NULL : list;
}

static void lookup_work(struct job *job)
{
	struct lookup *lookup = container_of(job, struct lookup, job);

	lookup->result = resolve(&lookup->address, 0, &lookup->list);
	lookup->err = errno;
}

static void lookup_done(struct job *job)
{
	struct lookup *lookup = container_of(job, struct lookup, job);

	if (!lookup->done) {
		if (!lookup->result)
			freeaddrinfo(lookup->list);
	} else if (!lookup->result) {
		lookup->done(lookup->list, NULL, lookup->arg);
	} else {
		lookup->done(NULL, lookup->result == EAI_SYSTEM ? strerror(lookup->err) :
			     gai_strerror(lookup->result), lookup->arg);
	}
	free(lookup);
}

struct lookup *lookup_start(const struct address *address, lookup_done_fn *done, void *arg)
{
	struct lookup *lookup = zalloc(sizeof(*lookup));

	lookup->address = *address;
	lookup->done = done;
	lookup->arg = arg;
	lookup->job.work = lookup_work;
	lookup->job.done = lookup_done;
	job_start(&lookup->job);
	return lookup;
}

void lookup_cancel(struct lookup *lookup)
{
	if (lookup)
		lookup->done = NULL;
}
