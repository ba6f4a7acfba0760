// SPDX-License-Identifier: GPL-2.0
/*
 * A line's network device is a handle for ip, sysfs and packet taps. Messages do not pass
 * through it.
 */

#include <linux/if_arp.h>

#include "socket.h"

/* The MTU limits nothing. It is below IPv6's minimum, which keeps IPv6 off the device. */
#define BSC_MTU		256

static int bsc_device_open(struct net_device *dev)
{
	struct bsc_line *line = bsc_device_line(dev);
	int err;

	bsc_line_enter(line);
	err = bsc_line_up(line);
	bsc_line_leave(line);
	if (!err)
		netif_carrier_on(dev);
	return err;
}

static int bsc_device_stop(struct net_device *dev)
{
	struct bsc_line *line = bsc_device_line(dev);

	netif_carrier_off(dev);
	bsc_line_enter(line);
	bsc_line_down(line, -ENETDOWN);
	bsc_line_leave(line);
	return 0;
}

static netdev_tx_t bsc_device_xmit(struct sk_buff *skb, struct net_device *dev)
{
	dev_core_stats_tx_dropped_inc(dev);
	dev_kfree_skb_any(skb);
	return NETDEV_TX_OK;
}

static const struct net_device_ops device_ops = {
	.ndo_open	= bsc_device_open,
	.ndo_stop	= bsc_device_stop,
	.ndo_start_xmit	= bsc_device_xmit,
};

static const struct device_type device_type = {
	.name = BSC_LINK_KIND,
};

static void bsc_device_setup(struct net_device *dev)
{
	SET_NETDEV_DEVTYPE(dev, &device_type);
	dev->netdev_ops = &device_ops;
	dev->rtnl_link_ops = &bsc_link_ops;
	/* libpcap captures a type that it does not know in cooked mode. */
	dev->type = ARPHRD_VOID;
	dev->flags = IFF_POINTOPOINT | IFF_NOARP;
	dev->priv_flags |= IFF_NO_QUEUE;
	dev->mtu = BSC_MTU;
	dev->min_mtu = BSC_MTU;
	dev->max_mtu = BSC_MTU;
}

/* ndo_open cannot say why it fails, so the NETDEV_PRE_UP notifier gives the reason. */
static int bsc_explain_refusal(struct bsc_line *line, struct netlink_ext_ack *extack)
{
	const char *why = NULL;

	mutex_lock(&line->lock);
	if (!line->closing)
		why = bsc_port_check(&line->port);
	mutex_unlock(&line->lock);

	if (why && extack)
		extack->_msg = why;
	return why ? -EOPNOTSUPP : 0;
}

static int bsc_device_event(struct notifier_block *block, unsigned long event, void *info)
{
	struct net_device *dev = netdev_notifier_info_to_dev(info);
	struct bsc_line *line;
	int err;

	if (dev->netdev_ops != &device_ops)
		return NOTIFY_DONE;
	line = bsc_device_line(dev);

	switch (event) {
	case NETDEV_PRE_UP:
		err = bsc_explain_refusal(line, netdev_notifier_info_to_extack(info));
		return notifier_from_errno(err);
	case NETDEV_UNREGISTER:
		/* This event also comes when the device leaves the namespace of its sockets. */
		bsc_line_enter(line);
		bsc_stations_evict(line);
		bsc_line_leave(line);
		break;
	}
	return NOTIFY_DONE;
}

struct notifier_block bsc_device_notifier = {
	.notifier_call = bsc_device_event,
};

/* The work of a closed line does not restart the timer, so both stay cancelled. */
static void bsc_line_retire(struct bsc_line *line)
{
	bsc_line_close(line);
	hrtimer_cancel(&line->timer);
	cancel_work_sync(&line->work);
}

/**
 * bsc_line_register - create a line and its interface, which starts down
 * @net: the interface's namespace
 * @ops: the port's operations
 * @port: the first argument of each operation
 * @info: describes the port; it is copied
 *
 * Context: process; takes RTNL.
 * Return: the line, or an ERR_PTR().
 */
struct bsc_line *bsc_line_register(struct net *net, const struct bsc_port_ops *ops, void *port,
				   const struct bsc_port_info *info)
{
	struct net_device *dev;
	struct bsc_line *line;
	int err = -ENOMEM;

	line = bsc_line_alloc();
	if (!line)
		return ERR_PTR(err);
	line->port.ops = ops;
	line->port.driver = port;
	strscpy(line->port_name, info->name, sizeof(line->port_name));
	line->port.limits = info->limits;
	bsc_port_set_format(&line->port, info->format);

	dev = alloc_netdev(sizeof(line), "bsc%d", NET_NAME_ENUM, bsc_device_setup);
	if (!dev)
		goto put_line;
	*(struct bsc_line **)netdev_priv(dev) = line;
	line->dev = dev;
	dev_net_set(dev, net);
	netif_carrier_off(dev);

	/* RTNL is held over both steps, so nobody can bring up a line whose creation then fails. */
	rtnl_lock();
	err = register_netdevice(dev);
	if (!err) {
		err = bsc_sysfs_add(line);
		if (err)
			unregister_netdevice(dev);
	}
	rtnl_unlock();
	if (!err)
		return line;

	/* A socket may have been bound meanwhile, and then outlives the device. */
	bsc_line_retire(line);
	cancel_work_sync(&line->announce_work);
	free_netdev(dev);
put_line:
	kobject_put(&line->kobj);
	return ERR_PTR(err);
}
EXPORT_SYMBOL_GPL(bsc_line_register);

/**
 * bsc_line_unregister - remove a line and its interface
 * @line: the line, for which the driver makes no other call from now on
 *
 * Context: process; takes RTNL.
 */
void bsc_line_unregister(struct bsc_line *line)
{
	bsc_line_retire(line);

	rtnl_lock();
	kobject_del(&line->kobj);
	unregister_netdevice(line->dev);
	rtnl_unlock();
	/* This work takes RTNL, and sysfs could queue it until its files were removed. */
	cancel_work_sync(&line->announce_work);
	free_netdev(line->dev);
	kobject_put(&line->kobj);
}
EXPORT_SYMBOL_GPL(bsc_line_unregister);

/**
 * bsc_line_get_name - the name of a line's interface
 * @line: the line
 * @name: receives it, padded with zeros
 *
 * Context: process; takes RTNL.
 */
void bsc_line_get_name(struct bsc_line *line, char name[IFNAMSIZ])
{
	rtnl_lock();
	strscpy_pad(name, line->dev->name, IFNAMSIZ);
	rtnl_unlock();
}
EXPORT_SYMBOL_GPL(bsc_line_get_name);
