// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>

#include "line/link_query.h"

static bool set_params(struct link_query *query, u64 which)
{
	int ifindex = query->info.ifindex;

	which &= link_params_differ(&query->params, &query->info.params);
	if (!which)
		return true;
	if (link_set_params(ifindex, &query->params, which, query->why))
		query->refused = "set the parameters of";
	else
		query->err = link_get(ifindex, NULL, &query->info);
	return !query->refused && !query->err;
}

/* Sets our parameters on a line that others attached, and brings it up when it is first seen. */
static bool adopt(struct link_query *query)
{
	int ifindex = query->info.ifindex;
	bool raise = !query->info.up && !query->shared && query->raised != ifindex;

	if (!query->info.up && !raise)
		return true;
	if (!set_params(query, query->imposed))
		return false;
	if (raise && link_set_up(ifindex, query->why)) {
		query->refused = "bring up";
		return false;
	}
	query->raised = ifindex;
	if (raise)
		query->err = link_get(ifindex, NULL, &query->info);
	return !query->err;
}

static bool needs_adopting(const struct link_query *query)
{
	return !query->ours &&
	       !(query->in_use && query->info.up && query->info.ifindex == query->ifindex);
}

static u64 live_params(void)
{
	const struct bsc_param *param;
	u64 which = 0;

	bsc_for_each_param(param)
		if (!param->busy)
			which |= LINK_PARAM(bsc_param_id(param));
	return which;
}

static void ask_kernel(struct job *job)
{
	struct link_query *query = container_of(job, struct link_query, job);

	if (query->abandoned)
		return;
	query->err = link_get(query->ours ? query->ifindex : 0, query->name, &query->info);
	if (query->err || !query->info.is_bsc || query->abandoned)
		return;
	query->unusable = needs_adopting(query) && !adopt(query);
	if (!query->unusable && query->outdated)
		set_params(query, query->ours ? live_params() : live_params() & query->imposed);
}

static void answered(struct job *job)
{
	struct link_query *query = container_of(job, struct link_query, job);

	if (!query->abandoned)
		query->done(query, query->arg);
	free(query);
}

/* The queue keeps an abandoned query from setting old parameters after its successor's. */
void link_query_start(struct link_query *query)
{
	static struct job_pool queries;

	query->job = (struct job){
		.work = ask_kernel, .done = answered, .queue = query->name, .pool = &queries,
	};
	job_start(&query->job);
}
