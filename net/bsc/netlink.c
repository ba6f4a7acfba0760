// SPDX-License-Identifier: GPL-2.0
/*
 * This file offers a line's parameters, state and counters through rtnetlink.
 *
 * A line belongs to its tty, so there is no newlink or dellink, and when a
 * namespace is deleted its lines go back to the initial namespace.
 */

#include "socket.h"

static const struct nla_policy link_policy[IFLA_BSC_MAX + 1] = {
	[IFLA_BSC_PARAMS]	= { .type = NLA_NESTED },
	[IFLA_BSC_TTY]		= { .type = NLA_REJECT },
	[IFLA_BSC_BAUD]		= { .type = NLA_REJECT },
	[IFLA_BSC_STATE]	= { .type = NLA_REJECT },
	[IFLA_BSC_SOCKETS]	= { .type = NLA_REJECT },
	[IFLA_BSC_LAST_ERROR]	= { .type = NLA_REJECT },
	[IFLA_BSC_COUNTER_AGES]	= { .type = NLA_REJECT },
	[IFLA_BSC_PORT_LIMITS]	= { .type = NLA_REJECT },
	[IFLA_BSC_OTHER_ADDRESSES] = { .type = NLA_REJECT },
};

/* This policy checks only types. params.c checks ranges, since its messages name the parameter. */
static struct nla_policy param_policy[BSC_PARAM_MAX + 1] __ro_after_init;

void __init bsc_netlink_init(void)
{
	const struct bsc_param *param;

	bsc_for_each_param(param)
		param_policy[bsc_param_id(param)].type =
			param->type == BSC_TYPE_TEXT ? NLA_NUL_STRING : NLA_U32;
}

static int bsc_nl_refuse(struct netlink_ext_ack *extack, const struct nlattr *attr, const char *why,
			 int err)
{
	if (extack)
		extack->_msg = why;
	NL_SET_BAD_ATTR(extack, attr);
	return err;
}

static int bsc_nl_change_params(struct bsc_line *line, struct nlattr *attrs[],
				struct netlink_ext_ack *extack)
{
	struct bsc_params params = line->params;
	const struct bsc_param *param;
	const char *why;
	int err;

	lockdep_assert_held(&line->lock);
	bsc_for_each_param(param) {
		const struct nlattr *attr = attrs[bsc_param_id(param)];

		if (!attr)
			continue;
		if (param->type == BSC_TYPE_TEXT)
			why = bsc_param_parse(&params, param, nla_data(attr));
		else
			why = bsc_param_set(&params, param, nla_get_u32(attr));
		if (why)
			return bsc_nl_refuse(extack, attr, why, -EINVAL);
		if (line->engine && param->busy)
			return bsc_nl_refuse(extack, attr, param->busy, -EBUSY);
	}

	err = bsc_line_set_params(line, &params, &why);
	return err ? bsc_nl_refuse(extack, NULL, why, err) : 0;
}

/* Sends RTM_NEWLINK. netdev_state_change() does that only for a device that is up. */
static void bsc_netlink_announce(struct net_device *dev)
{
	ASSERT_RTNL();
	if (dev->flags & IFF_UP)
		netdev_state_change(dev);
	else
		call_netdevice_notifiers(NETDEV_CHANGEINFODATA, dev);
}

/*
 * Announces a change for a caller that must not wait for RTNL: a sysfs file, which is
 * removed under RTNL, or a driver that reports a new speed.
 */
void bsc_netlink_announce_work(struct work_struct *work)
{
	struct bsc_line *line = container_of(work, struct bsc_line, announce_work);

	rtnl_lock();
	if (line->dev->reg_state == NETREG_REGISTERED)
		bsc_netlink_announce(line->dev);
	rtnl_unlock();
}

static int bsc_nl_changelink(struct net_device *dev, struct nlattr *tb[], struct nlattr *data[],
			     struct netlink_ext_ack *extack)
{
	struct bsc_line *line = bsc_device_line(dev);
	struct nlattr *attrs[BSC_PARAM_MAX + 1];
	int err;

	if (!data || !data[IFLA_BSC_PARAMS])
		return 0;
	err = nla_parse(attrs, BSC_PARAM_MAX, nla_data(data[IFLA_BSC_PARAMS]),
			nla_len(data[IFLA_BSC_PARAMS]), param_policy, extack);
	if (err)
		return err;

	bsc_line_enter(line);
	err = bsc_nl_change_params(line, attrs, extack);
	bsc_line_leave(line);

	/* The core announces the change itself if the device is up. */
	if (!err && !(dev->flags & IFF_UP))
		bsc_netlink_announce(dev);
	return err;
}

static size_t bsc_nl_get_size(const struct net_device *dev)
{
	size_t size = nla_total_size(0) +				/* PARAMS */
		nla_total_size(sizeof_field(struct bsc_line, port_name)) +	/* TTY */
		nla_total_size(BSC_COUNTERS * sizeof(u64)) +		/* COUNTER_AGES */
		nla_total_size(BSC_OTHER_ADDRESSES_MAX * sizeof(u16)) +
		5 * nla_total_size(sizeof(u32));	/* BAUD, STATE and the other numbers */
	const struct bsc_param *param;

	bsc_for_each_param(param)
		size += nla_total_size(param->type == BSC_TYPE_TEXT ? param->max + 1 : sizeof(u32));
	return size;
}

static int bsc_nl_put_params(struct sk_buff *skb, const struct bsc_params *params)
{
	struct nlattr *nest = nla_nest_start(skb, IFLA_BSC_PARAMS);
	const struct bsc_param *param;
	int err;

	if (!nest)
		return -EMSGSIZE;
	bsc_for_each_param(param) {
		if (param->type == BSC_TYPE_TEXT)
			err = nla_put_string(skb, bsc_param_id(param),
					     bsc_param_text(params, param));
		else
			err = nla_put_u32(skb, bsc_param_id(param), bsc_param_value(params, param));
		if (err)
			return err;
	}
	nla_nest_end(skb, nest);
	return 0;
}

static int bsc_nl_put_counter_ages(struct sk_buff *skb, const struct bsc_line *line)
{
	u64 ages[BSC_COUNTERS];

	bsc_line_counter_ages(line, ages);
	return nla_put(skb, IFLA_BSC_COUNTER_AGES, sizeof(ages), ages);
}

static int bsc_nl_put_other_addresses(struct sk_buff *skb, const struct bsc_engine *engine)
{
	if (!engine || !engine->other_count)
		return 0;
	return nla_put(skb, IFLA_BSC_OTHER_ADDRESSES, engine->other_count * sizeof(u16),
		       engine->other_addresses);
}

static int bsc_nl_fill_info(struct sk_buff *skb, const struct net_device *dev)
{
	struct bsc_line *line = bsc_device_line(dev);
	bool full;

	mutex_lock(&line->lock);
	full = bsc_nl_put_params(skb, &line->params) ||
	       nla_put_string(skb, IFLA_BSC_TTY, line->port_name) ||
	       nla_put_u32(skb, IFLA_BSC_BAUD, READ_ONCE(line->port.speed)) ||
	       nla_put_u32(skb, IFLA_BSC_STATE, bsc_line_state(line)) ||
	       nla_put_u32(skb, IFLA_BSC_SOCKETS, line->socket_count) ||
	       nla_put_u32(skb, IFLA_BSC_LAST_ERROR, line->last_error) ||
	       nla_put_u32(skb, IFLA_BSC_PORT_LIMITS, line->port.limits) ||
	       bsc_nl_put_other_addresses(skb, line->engine) ||
	       bsc_nl_put_counter_ages(skb, line);
	mutex_unlock(&line->lock);
	return full ? -EMSGSIZE : 0;
}

static size_t bsc_nl_get_xstats_size(const struct net_device *dev)
{
	return nla_total_size(sizeof_field(struct bsc_line, counters));
}

static int bsc_nl_fill_xstats(struct sk_buff *skb, const struct net_device *dev)
{
	struct bsc_line *line = bsc_device_line(dev);
	int err;

	mutex_lock(&line->lock);
	err = nla_put(skb, IFLA_INFO_XSTATS, sizeof(line->counters), line->counters);
	mutex_unlock(&line->lock);
	return err;
}

/*
 * A station may be bound before bsc_nl_fill_linkxstats() is called, and the core warns if an answer
 * outgrows this size. So that function leaves out the stations that were not counted here.
 */
static size_t bsc_nl_get_linkxstats_size(const struct net_device *dev, int attr)
{
	struct bsc_line *line = bsc_device_line(dev);

	/*
	 * All stations share one nest, which is nearly as long as a nest can be. So if
	 * struct bsc_station_info grows, its new fields will need an attribute elsewhere.
	 */
	BUILD_BUG_ON(BSC_MAX_STATIONS * (NLA_HDRLEN + sizeof(struct bsc_station_info)) +
		     BSC_COUNTERS * sizeof(u64) + 8 * NLA_HDRLEN > U16_MAX);

	ASSERT_RTNL();
	line->sized_stations = READ_ONCE(line->socket_count);
	return nla_total_size(0) + nla_total_size(sizeof(u32)) + bsc_nl_get_xstats_size(dev) +
	       line->sized_stations * nla_total_size(sizeof(struct bsc_station_info));
}

/* *@done counts what earlier messages of a dump held: the counters, then each station. */
static int bsc_nl_put_linkxstats(struct sk_buff *skb, struct bsc_line *line, int *done)
{
	/* A dump is not sized beforehand, but goes on in another message. */
	bool dump = nlmsg_hdr(skb)->nlmsg_flags & NLM_F_MULTI;
	struct bsc_sock *bs;
	int index = 0;

	lockdep_assert_held(&line->lock);
	if (!*done) {
		if (nla_put_u32(skb, BSC_XSTATS_PROTOCOL, line->params.protocol) ||
		    nla_put(skb, BSC_XSTATS_COUNTERS, sizeof(line->counters), line->counters))
			return -EMSGSIZE;
		*done = 1;
	}
	list_for_each_entry(bs, &line->sockets, node) {
		const struct bsc_station_info *info = &bs->station.info;

		if (info->address == BSC_STATION_ANY || ++index < *done)
			continue;
		if (!dump && index > line->sized_stations)
			break;
		if (nla_put(skb, BSC_XSTATS_STATION, sizeof(*info), info))
			return -EMSGSIZE;
		++*done;
	}
	*done = 0;
	return 0;
}

static int bsc_nl_fill_linkxstats(struct sk_buff *skb, const struct net_device *dev, int *done,
				  int attr)
{
	struct nlattr *nest = nla_nest_start(skb, LINK_XSTATS_TYPE_BSC);
	struct bsc_line *line = bsc_device_line(dev);
	int err;

	ASSERT_RTNL();
	if (!nest)
		return -EMSGSIZE;
	mutex_lock(&line->lock);
	err = bsc_nl_put_linkxstats(skb, line, done);
	mutex_unlock(&line->lock);
	nla_nest_end(skb, nest);
	return err;
}

struct rtnl_link_ops bsc_link_ops __read_mostly = {
	.kind			= BSC_LINK_KIND,
	.netns_refund		= true,
	.maxtype		= IFLA_BSC_MAX,
	.policy			= link_policy,
	.changelink		= bsc_nl_changelink,
	.get_size		= bsc_nl_get_size,
	.fill_info		= bsc_nl_fill_info,
	.get_xstats_size	= bsc_nl_get_xstats_size,
	.fill_xstats		= bsc_nl_fill_xstats,
	.get_linkxstats_size	= bsc_nl_get_linkxstats_size,
	.fill_linkxstats	= bsc_nl_fill_linkxstats,
};
