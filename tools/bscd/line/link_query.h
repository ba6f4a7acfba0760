/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A link query reads a line's interface, after giving it the settings that it lacks. Each of those
 * requests waits for RTNL, so a job makes them.
 */
#ifndef BSCD_LINK_QUERY_H
#define BSCD_LINK_QUERY_H

#include <stdatomic.h>

#include "base/job.h"
#include "libbsc/link.h"

/**
 * struct link_query - the owner fills in the fields down to @abandoned, and the job the rest
 * @name: of the interface
 * @ours: bscd has attached the interface, and finds it by @ifindex; others are found by @name
 * @ifindex: the interface that the line last had, or 0
 * @in_use: a service is using that interface, so it has been adopted
 * @shared: another section brings the interface up
 * @outdated: the parameters that may change while a line is up are to be set again
 * @params: the parameters that are wanted
 * @imposed: the LINK_PARAM()s that are set on an interface that is not @ours
 * @raised: the interface that we have brought up; the job may change it
 * @done: is called from the loop, after which the query is freed
 * @arg: its argument
 * @abandoned: the owner may set this at any time, after which @done is not called. A job that is
 *	still waiting its turn then leaves the interface alone.
 * @err: 0, or the negative errno of reading the interface
 * @info: the interface
 * @refused: NULL, or what the kernel refused, as in "bring up"
 * @why: the kernel's reason for that
 * @unusable: the refusal keeps the line from being used
 * @job: private
 */
struct link_query {
	char name[IF_NAMESIZE];
	bool ours;
	int ifindex;
	bool in_use, shared, outdated;
	struct bsc_params params;
	u64 imposed;
	int raised;
	void (*done)(const struct link_query *query, void *arg);
	void *arg;
	atomic_bool abandoned;

	int err;
	struct link_info info;
	const char *refused;
	char why[LINK_WHY_MAX];
	bool unusable;
	struct job job;
};

/* Takes over @query, which must have been allocated with zalloc(). */
void link_query_start(struct link_query *query);

#endif
