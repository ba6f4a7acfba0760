// SPDX-License-Identifier: LGPL-2.1-or-later
#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>

#include "link.h"

#define REQUEST_SIZE	2048
#define REPLY_SIZE	32768

_Static_assert(BSC_PARAM_MAX < 64, "a u64 holds a bit for each parameter");

union request {
	struct nlmsghdr nlh;
	char bytes[REQUEST_SIZE];
};

/* An exchange is one netlink request, and says how to handle each reply. @why may be NULL. */
struct exchange {
	void (*reply)(const struct nlmsghdr *nlh, const struct exchange *exchange);
	void (*visit_link)(const struct link_info *info, void *arg);
	void (*visit_station)(const struct bsc_station_info *station, void *arg);
	void *arg;
	int ifindex;
	char *why;
};

/*
 * Copies as much of an attribute as fits. The module may be of another release, whose structures
 * and arrays are longer or shorter.
 */
static void copy_payload(void *to, size_t size, const struct nlattr *attr)
{
	memcpy(to, mnl_attr_get_payload(attr), min_t(size_t, size, mnl_attr_get_payload_len(attr)));
}

static void parse_params(const struct nlattr *nest, struct link_info *info)
{
	struct bsc_params *params = &info->params;
	const struct nlattr *attr;

	mnl_attr_for_each_nested(attr, nest) {
		u16 id = mnl_attr_get_type(attr);
		char text[BSC_PARAM_TEXT_SIZE] = "";
		const char *refusal;
		u32 value = 0;

		if (!id || id > BSC_PARAM_MAX)
			continue;
		if (bsc_param_table[id].type == BSC_TYPE_TEXT) {
			copy_payload(text, sizeof(text) - 1, attr);
			refusal = bsc_param_parse(params, &bsc_param_table[id], text);
		} else {
			copy_payload(&value, sizeof(value), attr);
			refusal = bsc_param_set(params, &bsc_param_table[id], value);
		}
		if (!refusal)
			info->known |= LINK_PARAM(id);
	}
}

static void parse_other_addresses(const struct nlattr *attr, struct link_info *info)
{
	copy_payload(info->other_addresses, sizeof(info->other_addresses), attr);
	info->other_count = min_t(size_t, mnl_attr_get_payload_len(attr) / sizeof(u16),
				  BSC_OTHER_ADDRESSES_MAX);
}

static void parse_data(const struct nlattr *nest, struct link_info *info)
{
	u32 *const numbers[] = {
		[IFLA_BSC_BAUD] = &info->baud,
		[IFLA_BSC_STATE] = &info->state,
		[IFLA_BSC_SOCKETS] = &info->sockets,
		[IFLA_BSC_LAST_ERROR] = &info->last_error,
		[IFLA_BSC_PORT_LIMITS] = &info->port_limits,
	};
	const struct nlattr *attr;

	bsc_params_init(&info->params);
	memset(info->ages, 0xff, sizeof(info->ages));
	mnl_attr_for_each_nested(attr, nest) {
		u16 type = mnl_attr_get_type(attr);

		if (type == IFLA_BSC_PARAMS)
			parse_params(attr, info);
		else if (type == IFLA_BSC_TTY)
			copy_payload(info->tty, sizeof(info->tty) - 1, attr);
		else if (type == IFLA_BSC_COUNTER_AGES)
			copy_payload(info->ages, sizeof(info->ages), attr);
		else if (type == IFLA_BSC_OTHER_ADDRESSES)
			parse_other_addresses(attr, info);
		else if (type < ARRAY_SIZE(numbers) && numbers[type])
			copy_payload(numbers[type], sizeof(u32), attr);
	}
}

/* This relies on the kernel putting IFLA_INFO_KIND before the attributes that depend on it. */
static void parse_link_info(const struct nlattr *nest, struct link_info *info)
{
	const struct nlattr *attr;

	mnl_attr_for_each_nested(attr, nest) {
		u16 type = mnl_attr_get_type(attr);

		if (type == IFLA_INFO_KIND)
			info->is_bsc = !strcmp(mnl_attr_get_str(attr), BSC_LINK_KIND);
		else if (type == IFLA_INFO_DATA && info->is_bsc)
			parse_data(attr, info);
		else if (type == IFLA_INFO_XSTATS && info->is_bsc)
			copy_payload(info->counters, sizeof(info->counters), attr);
	}
}

void link_parse(const struct nlmsghdr *nlh, struct link_info *info)
{
	const struct ifinfomsg *ifi = mnl_nlmsg_get_payload(nlh);
	const struct nlattr *attr;

	memset(info, 0, sizeof(*info));
	info->ifindex = ifi->ifi_index;
	info->up = ifi->ifi_flags & IFF_UP;
	mnl_attr_for_each(attr, nlh, sizeof(*ifi)) {
		u16 type = mnl_attr_get_type(attr);

		if (type == IFLA_IFNAME)
			copy_payload(info->name, sizeof(info->name) - 1, attr);
		else if (type == IFLA_STATS64)
			copy_payload(&info->stats, sizeof(info->stats), attr);
		else if (type == IFLA_LINKINFO)
			parse_link_info(attr, info);
	}
}

static int parse_ack(const struct nlmsghdr *nlh, char *why)
{
	const struct nlmsgerr *ack = mnl_nlmsg_get_payload(nlh);
	const struct nlattr *attr;

	if (why && (nlh->nlmsg_flags & NLM_F_ACK_TLVS) && (nlh->nlmsg_flags & NLM_F_CAPPED))
		mnl_attr_for_each(attr, nlh, sizeof(*ack))
			if (mnl_attr_get_type(attr) == NLMSGERR_ATTR_MSG)
				snprintf(why, LINK_WHY_MAX, "%s", mnl_attr_get_str(attr));
	return ack->error;
}

static int read_replies(struct mnl_socket *nl, const struct exchange *exchange)
{
	struct nlmsghdr buffer[REPLY_SIZE / sizeof(struct nlmsghdr)];

	for (;;) {
		int len = mnl_socket_recvfrom(nl, buffer, sizeof(buffer));

		if (len < 0 && errno != EINTR)
			return -errno;
		for (const struct nlmsghdr *nlh = buffer; mnl_nlmsg_ok(nlh, len);
		     nlh = mnl_nlmsg_next(nlh, &len)) {
			if (nlh->nlmsg_type == NLMSG_ERROR)
				return parse_ack(nlh, exchange->why);
			if (nlh->nlmsg_type == NLMSG_DONE)
				return *(const int *)mnl_nlmsg_get_payload(nlh);
			if (exchange->reply)
				exchange->reply(nlh, exchange);
		}
	}
}

static int talk(const struct nlmsghdr *nlh, const struct exchange *exchange)
{
	struct mnl_socket *nl = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC);
	int err = -errno, on = 1;

	if (exchange->why)
		exchange->why[0] = '\0';
	if (nl) {
		mnl_socket_setsockopt(nl, NETLINK_EXT_ACK, &on, sizeof(on));
		mnl_socket_setsockopt(nl, NETLINK_CAP_ACK, &on, sizeof(on));
		if (mnl_socket_sendto(nl, nlh, nlh->nlmsg_len) < 0)
			err = -errno;
		else
			err = read_replies(nl, exchange);
		mnl_socket_close(nl);
	}
	if (err && exchange->why && !exchange->why[0])
		snprintf(exchange->why, LINK_WHY_MAX, "%s", strerror(-err));
	return err;
}

static void *begin(union request *request, u16 type, u16 flags, size_t header_size)
{
	memset(request, 0, sizeof(*request));
	mnl_nlmsg_put_header(request);
	request->nlh.nlmsg_type = type;
	request->nlh.nlmsg_flags = NLM_F_REQUEST | flags;
	return mnl_nlmsg_put_extra_header(&request->nlh, header_size);
}

static struct ifinfomsg *begin_link(union request *request, u16 type, u16 flags, int ifindex)
{
	struct ifinfomsg *ifi = begin(request, type, flags, sizeof(*ifi));

	ifi->ifi_index = ifindex;
	return ifi;
}

static void got_link(const struct nlmsghdr *nlh, const struct exchange *exchange)
{
	link_parse(nlh, exchange->arg);
}

int link_get(int ifindex, const char *name, struct link_info *info)
{
	union request request;

	begin_link(&request, RTM_GETLINK, NLM_F_ACK, ifindex);
	if (!ifindex) {
		if (strlen(name) >= IF_NAMESIZE)
			return -ENODEV;
		mnl_attr_put_strz(&request.nlh, IFLA_IFNAME, name);
	}
	return talk(&request.nlh, &(struct exchange){ .reply = got_link, .arg = info });
}

static void listed_link(const struct nlmsghdr *nlh, const struct exchange *exchange)
{
	struct link_info info;

	link_parse(nlh, &info);
	if (info.is_bsc)
		exchange->visit_link(&info, exchange->arg);
}

int link_each(void (*visit)(const struct link_info *info, void *arg), void *arg)
{
	const struct exchange exchange = { .reply = listed_link, .visit_link = visit, .arg = arg };
	union request request;

	begin_link(&request, RTM_GETLINK, NLM_F_DUMP, 0);
	return talk(&request.nlh, &exchange);
}

static void visit_stations(const struct nlattr *nest, const struct exchange *exchange)
{
	const struct nlattr *attr;

	mnl_attr_for_each_nested(attr, nest) {
		struct bsc_station_info station = { 0 };

		if (mnl_attr_get_type(attr) != BSC_XSTATS_STATION)
			continue;
		copy_payload(&station, sizeof(station), attr);
		exchange->visit_station(&station, exchange->arg);
	}
}

static void listed_stats(const struct nlmsghdr *nlh, const struct exchange *exchange)
{
	const struct if_stats_msg *ifsm = mnl_nlmsg_get_payload(nlh);
	const struct nlattr *outer, *attr;

	if (ifsm->ifindex != exchange->ifindex)
		return;
	mnl_attr_for_each(outer, nlh, sizeof(*ifsm))
		if (mnl_attr_get_type(outer) == IFLA_STATS_LINK_XSTATS)
			mnl_attr_for_each_nested(attr, outer)
				if (mnl_attr_get_type(attr) == LINK_XSTATS_TYPE_BSC)
					visit_stations(attr, exchange);
}

static int ask_for_stats(int ifindex, u16 flags, const struct exchange *exchange)
{
	union request request;
	struct if_stats_msg *ifsm = begin(&request, RTM_GETSTATS, flags, sizeof(*ifsm));

	ifsm->ifindex = ifindex;
	ifsm->filter_mask = IFLA_STATS_FILTER_BIT(IFLA_STATS_LINK_XSTATS);
	return talk(&request.nlh, exchange);
}

/*
 * A dump covers every interface, so it is used only if the line's stations do not fit one message.
 * The kernel may then lack the memory for that message (ENOBUFS), or our buffer the room (ENOSPC).
 */
int link_each_station(int ifindex, void (*visit)(const struct bsc_station_info *station, void *arg),
		      void *arg)
{
	const struct exchange exchange = {
		.reply = listed_stats, .visit_station = visit, .arg = arg, .ifindex = ifindex
	};
	int err = ask_for_stats(ifindex, NLM_F_ACK, &exchange);

	return err == -ENOBUFS || err == -ENOSPC ? ask_for_stats(0, NLM_F_DUMP, &exchange) : err;
}

u64 link_params_differ(const struct bsc_params *a, const struct bsc_params *b)
{
	const struct bsc_param *param;
	u64 which = 0;

	bsc_for_each_param(param) {
		if (param->type == BSC_TYPE_TEXT ?
		    strcmp(bsc_param_text(a, param), bsc_param_text(b, param)) :
		    bsc_param_value(a, param) != bsc_param_value(b, param))
			which |= LINK_PARAM(bsc_param_id(param));
	}
	return which;
}

static void put_params(struct nlmsghdr *nlh, const struct bsc_params *params, u64 which)
{
	struct nlattr *nest = mnl_attr_nest_start(nlh, IFLA_BSC_PARAMS);
	const struct bsc_param *param;

	bsc_for_each_param(param) {
		enum bsc_param_id id = bsc_param_id(param);

		if (!(which & LINK_PARAM(id)))
			continue;
		if (param->type == BSC_TYPE_TEXT)
			mnl_attr_put_strz(nlh, id, bsc_param_text(params, param));
		else
			mnl_attr_put_u32(nlh, id, bsc_param_value(params, param));
	}
	mnl_attr_nest_end(nlh, nest);
}

int link_set_params(int ifindex, const struct bsc_params *params, u64 which,
		    char why[LINK_WHY_MAX])
{
	struct nlattr *link_info, *data;
	union request request;

	begin_link(&request, RTM_NEWLINK, NLM_F_ACK, ifindex);
	link_info = mnl_attr_nest_start(&request.nlh, IFLA_LINKINFO);
	mnl_attr_put_strz(&request.nlh, IFLA_INFO_KIND, BSC_LINK_KIND);
	data = mnl_attr_nest_start(&request.nlh, IFLA_INFO_DATA);
	put_params(&request.nlh, params, which);
	mnl_attr_nest_end(&request.nlh, data);
	mnl_attr_nest_end(&request.nlh, link_info);
	return talk(&request.nlh, &(struct exchange){ .why = why });
}

int link_set_name(int ifindex, const char *name, char why[LINK_WHY_MAX])
{
	union request request;

	begin_link(&request, RTM_NEWLINK, NLM_F_ACK, ifindex);
	mnl_attr_put_strz(&request.nlh, IFLA_IFNAME, name);
	return talk(&request.nlh, &(struct exchange){ .why = why });
}

static int set_up_flag(int ifindex, unsigned int flag, char why[LINK_WHY_MAX])
{
	union request request;
	struct ifinfomsg *ifi = begin_link(&request, RTM_NEWLINK, NLM_F_ACK, ifindex);

	ifi->ifi_change = IFF_UP;
	ifi->ifi_flags = flag;
	return talk(&request.nlh, &(struct exchange){ .why = why });
}

int link_set_up(int ifindex, char why[LINK_WHY_MAX])
{
	return set_up_flag(ifindex, IFF_UP, why);
}

int link_set_down(int ifindex, char why[LINK_WHY_MAX])
{
	return set_up_flag(ifindex, 0, why);
}
