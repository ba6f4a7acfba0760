// SPDX-License-Identifier: GPL-2.0
/* The race test's actions on interfaces and namespaces. */

#include "race.h"

#include <fcntl.h>
#include <libmnl/libmnl.h>
#include <sched.h>
#include <stdio.h>
#include <unistd.h>
#include <linux/bsc_netlink.h>
#include <linux/rtnetlink.h>

struct request {
	struct nlmsghdr header;
	struct ifinfomsg link;
	char attributes[1024];
};

/* Sends a request, and reads every reply to it. */
static bool ask(struct nlmsghdr *header)
{
	int fd = socket(AF_NETLINK, SOCK_RAW, NETLINK_ROUTE), result = MNL_CB_ERROR;
	struct nlmsghdr reply[1024];
	ssize_t len;

	header->nlmsg_flags |= NLM_F_REQUEST | NLM_F_ACK;
	if (send(fd, header, header->nlmsg_len, 0) > 0) {
		do {
			len = recv(fd, reply, sizeof(reply), MSG_DONTWAIT);
			result = len > 0 ? mnl_cb_run(reply, len, 0, 0, NULL, NULL) : MNL_CB_ERROR;
		} while (result == MNL_CB_OK);
	}
	close(fd);
	return result == MNL_CB_STOP;
}

static struct nlmsghdr *begin(struct request *request, struct end *end)
{
	char name[IFNAMSIZ];

	*request = (struct request){
		.header.nlmsg_len = NLMSG_LENGTH(sizeof(request->link)),
		.header.nlmsg_type = RTM_NEWLINK,
		.link.ifi_index = interface_index(end, name) ?: 0x7fffffff,
	};
	return &request->header;
}

static bool set_up(struct end *end, unsigned int flags)
{
	struct request request;

	begin(&request, end);
	request.link.ifi_change = IFF_UP;
	request.link.ifi_flags = flags;
	return ask(&request.header);
}

bool link_up(struct end *end)
{
	return set_up(end, IFF_UP);
}

bool link_down(struct end *end)
{
	return set_up(end, 0);
}

/* @values is indexed by parameter, and holds each value plus one, or 0 to leave it. */
static bool set_params(struct end *end, const unsigned int values[BSC_PARAM_MAX + 1])
{
	struct request request;
	struct nlmsghdr *header = begin(&request, end);
	struct nlattr *info, *data, *params;
	int id;

	info = mnl_attr_nest_start(header, IFLA_LINKINFO);
	mnl_attr_put_strz(header, IFLA_INFO_KIND, BSC_LINK_KIND);
	data = mnl_attr_nest_start(header, IFLA_INFO_DATA);
	params = mnl_attr_nest_start(header, IFLA_BSC_PARAMS);
	for (id = 1; id <= BSC_PARAM_MAX; id++)
		if (values[id])
			mnl_attr_put_u32(header, id, values[id] - 1);
	mnl_attr_nest_end(header, params);
	mnl_attr_nest_end(header, data);
	mnl_attr_nest_end(header, info);
	return ask(header);
}

/*
 * Applies the set of parameters numbered @recipe, 0..8. Two ends with the same set understand each
 * other, except that the last set takes the far end's bytes for its own echo. The timers are short,
 * so that they fire.
 */
bool configure(struct end *end, unsigned int recipe)
{
	unsigned int mode = end->master ? BSC_MODE_CONTROL : BSC_MODE_TRIBUTARY;
	bool modem = end->path && recipe == 5, two_wire = recipe == 8;
	unsigned int values[BSC_PARAM_MAX + 1] = {
		[BSC_PARAM_PROTOCOL] = 1 + (recipe < 3 ? BSC_PROTOCOL_SECS1 : BSC_PROTOCOL_BISYNC),
		[BSC_PARAM_MAX_MESSAGE] = 1 + 10000,
		[BSC_PARAM_ROLE] = 1 + end->master,
		[BSC_PARAM_T1] = 20,
		[BSC_PARAM_T2] = 100,
		[BSC_PARAM_T4] = 200,
		[BSC_PARAM_MODE] = 1 + (recipe == 7 ? mode : BSC_MODE_CONTENTION),
		[BSC_PARAM_FRAMING] = 1 + recipe % 3,
		[BSC_PARAM_DUPLEX] = 1 + (modem || two_wire),
		[BSC_PARAM_CD_FLUSH] = 1 + modem,
		[BSC_PARAM_LOCAL_ECHO] = 1 + two_wire,
		[BSC_PARAM_WAIT_CTS] = 1 + !two_wire,
		[BSC_PARAM_RTS_ON_DELAY] = 1 + two_wire,
		[BSC_PARAM_RTS_OFF_DELAY] = 1 + two_wire,
		[BSC_PARAM_WACK_INTERVAL] = 10,
		[BSC_PARAM_WACK_DELAY] = 10,
		[BSC_PARAM_REBID_DELAY] = 10,
	};
	int id;

	for (id = BSC_PARAM_BLOCK_TIMEOUT; id <= BSC_PARAM_BUSY_TIMEOUT; id++)
		values[id] = values[id] ?: 100;
	return link_down(end) && set_params(end, values);
}

bool change_by_netlink(struct end *end)
{
	unsigned int values[BSC_PARAM_MAX + 1] = { 0 };

	values[1 + below(BSC_PARAM_MAX)] = 1 + below(below(2) ? 3 : 100);
	return set_params(end, values);
}

bool change_by_sysfs(struct end *end)
{
	static const char *const files[] = { "t2", "reply_timeout", "max_block", "stats/retries" };
	char name[IFNAMSIZ], path[80], text[32];
	bool done;
	int fd;

	if (!interface_index(end, name))
		return false;
	snprintf(path, sizeof(path), "/sys/class/net/%s/bsc/%s", name, files[below(4)]);
	fd = open(path, O_RDWR);
	if (fd < 0)
		fd = open(path, O_RDONLY);
	/* The line may go while the file is open. */
	usleep(below(2000));
	done = read(fd, text, sizeof(text)) > 0 && dprintf(fd, "%u", 10 + below(100)) > 0;
	close(fd);
	return done;
}

bool dump_links(struct end *end)
{
	struct {
		struct nlmsghdr header;
		struct if_stats_msg stats;
	} xstats = {
		{ sizeof(xstats), RTM_GETSTATS, NLM_F_DUMP },
		{ .filter_mask = IFLA_STATS_FILTER_BIT(IFLA_STATS_LINK_XSTATS) },
	};
	struct request request;

	begin(&request, end)->nlmsg_type = RTM_GETLINK;
	/* The answer for one link is sized beforehand, unlike a dump. */
	if (below(2)) {
		xstats.header.nlmsg_flags = 0;
		xstats.stats.ifindex = request.link.ifi_index;
	}
	return ask(&request.header) && ask(&xstats.header);
}

bool rename_link(struct end *end)
{
	struct request request;
	char name[IFNAMSIZ];

	link_down(end);
	snprintf(name, sizeof(name), "race%u", below(1000));
	mnl_attr_put_strz(begin(&request, end), IFLA_IFNAME, name);
	return ask(&request.header) && link_up(end);
}

bool move_link(struct end *end)
{
	struct request request;

	mnl_attr_put_u32(begin(&request, end), IFLA_NET_NS_FD,
			 below(4) ? other_namespace : home_namespace);
	return ask(&request.header);
}

/* Replaces the other namespace. The old one ends with its last socket. */
bool delete_namespace(struct end *end)
{
	bool done = !unshare(CLONE_NEWNET) &&
		    replace(other_namespace, open("/proc/thread-self/ns/net", O_RDONLY));

	setns(home_namespace, CLONE_NEWNET);
	return done;
}
