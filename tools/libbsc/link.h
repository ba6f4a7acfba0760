/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * These functions read and set up lines through rtnetlink. They return 0 or a negative errno, and
 * may be called from any thread.
 */
#ifndef BSC_LIBBSC_LINK_H
#define BSC_LIBBSC_LINK_H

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
 * @baud: the port's speed in bit/s
 * @state: an enum bsc_line_state
 * @sockets: how many sockets are bound to the line
 * @last_error: the errno of the most recent send to finish, or 0 if it succeeded
 * @port_limits: BSC_LIMIT_ flags for what the port cannot do
 * @params: its parameters
 * @known: the LINK_PARAM() bits of those that the module gave; the others have their defaults
 * @counters: the line's counters, indexed by enum bsc_counter_id
 * @ages: the milliseconds since each counter last rose, or U64_MAX if it never has
 * @other_addresses: the latest polls and selects that were for no station of ours, newest first
 * @other_count: how many of those there are
 */
struct link_info {
	int ifindex;
	char name[IF_NAMESIZE];
	bool up;
	struct rtnl_link_stats64 stats;
	bool is_bsc;
	char tty[64];
	u32 baud, state, sockets, last_error, port_limits;
	struct bsc_params params;
	u64 known;
	u64 counters[BSC_COUNTERS], ages[BSC_COUNTERS];
	u16 other_addresses[BSC_OTHER_ADDRESSES_MAX];
	unsigned int other_count;
};

static inline bool is_secs1(const struct link_info *link)
{
	return link->params.protocol == BSC_PROTOCOL_SECS1;
}

/* Looks up an interface by @ifindex, or by @name if that is 0. Returns -ENODEV if there is none. */
int link_get(int ifindex, const char *name, struct link_info *info);
/* Calls @visit for every SECS-I or bisync line. */
int link_each(void (*visit)(const struct link_info *info, void *arg), void *arg);
/* Calls @visit for every station of a multipoint line that has a socket bound to it. */
int link_each_station(int ifindex, void (*visit)(const struct bsc_station_info *station, void *arg),
		      void *arg);
/* Reads an RTM_NEWLINK or RTM_DELLINK message. */
void link_parse(const struct nlmsghdr *nlh, struct link_info *info);

#define LINK_PARAM(id)	(1ULL << (id))

/* Returns the LINK_PARAM() bits of the parameters that differ between @a and @b. */
u64 link_params_differ(const struct bsc_params *a, const struct bsc_params *b);

/* On failure these leave the kernel's reason in @why. */
int link_set_params(int ifindex, const struct bsc_params *params, u64 which,
		    char why[LINK_WHY_MAX]);
int link_set_name(int ifindex, const char *name, char why[LINK_WHY_MAX]);
int link_set_up(int ifindex, char why[LINK_WHY_MAX]);
int link_set_down(int ifindex, char why[LINK_WHY_MAX]);

#endif
