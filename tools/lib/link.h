/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Lines as rtnetlink shows them. Calls return 0 or a negative errno, and may be
 * made from any thread.
 */
#ifndef BSC_LIB_LINK_H
#define BSC_LIB_LINK_H

#include <net/if.h>
#include <linux/if_link.h>

#include "../../net/bsc/counters.h"

#define LINK_WHY_MAX 200

struct nlmsghdr;

/**
 * struct link_info - one interface; all after @is_bsc is zero for other kinds
 * @ifindex: its number
 * @name: its name
 * @up: it is administratively up
 * @stats: the standard counters
 * @is_bsc: it is one of our lines
 * @tty: the port's name under /dev
 * @baud: bit/s
 * @state: enum bsc_line_state
 * @sockets: how many are bound
 * @last_error: errno of the last send that ended
 * @params: its parameters
 * @counters: indexed by enum bsc_counter_id
 * @ages: milliseconds since each counter rose, or U64_MAX
 */
struct link_info {
	int ifindex;
	char name[IF_NAMESIZE];
	bool up;
	struct rtnl_link_stats64 stats;
	bool is_bsc;
	char tty[64];
	u32 baud, state, sockets, last_error;
	struct bsc_params params;
	u64 counters[BSC_COUNTERS], ages[BSC_COUNTERS];
};

/* By @ifindex, or if that is 0 by @name. -ENODEV if there is none. */
int link_get(int ifindex, const char *name, struct link_info *info);
/* Visits every line of ours. */
int link_each(void (*visit)(const struct link_info *info, void *arg), void *arg);
/* Visits every bound station of a multipoint line. */
int link_each_station(int ifindex, void (*visit)(const struct bsc_station_info *station, void *arg),
		      void *arg);
/* Reads an RTM_NEWLINK or RTM_DELLINK message. */
void link_parse(const struct nlmsghdr *nlh, struct link_info *info);

#define LINK_PARAM(id)	(1ULL << (id))

/* The LINK_PARAM() bits of the parameters that differ. */
u64 link_params_differ(const struct bsc_params *a, const struct bsc_params *b);

/* On failure these three leave the kernel's reason in @why. */
int link_set_params(int ifindex, const struct bsc_params *params, u64 which,
		    char why[LINK_WHY_MAX]);
int link_set_name(int ifindex, const char *name, char why[LINK_WHY_MAX]);
int link_set_up(int ifindex, char why[LINK_WHY_MAX]);

#endif
