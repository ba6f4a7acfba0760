// SPDX-License-Identifier: GPL-2.0
/*
 * /proc/net/bsc lists the AF_BSC sockets of a network namespace.
 *
 * Any user may read it, so it takes no line's mutex and cannot hold a line up.
 */

#include <linux/proc_fs.h>
#include <linux/seq_file_net.h>
#include <net/net_namespace.h>
#include <net/netns/generic.h>

#include "socket.h"

/**
 * struct bsc_net - what is kept for each network namespace
 * @lock: guards @sockets; no other sleeping lock is taken under it
 * @sockets: every open socket, bound or not
 */
struct bsc_net {
	struct mutex lock;	/* guards sockets */
	struct hlist_head sockets;
};

static unsigned int bsc_net_id __read_mostly;

static struct bsc_net *bsc_net(const struct net *net)
{
	return net_generic(net, bsc_net_id);
}

void bsc_proc_add(struct sock *sk)
{
	struct bsc_net *bn = bsc_net(sock_net(sk));

	mutex_lock(&bn->lock);
	sk_add_node(sk, &bn->sockets);
	mutex_unlock(&bn->lock);
}

void bsc_proc_remove(struct sock *sk)
{
	struct bsc_net *bn = bsc_net(sock_net(sk));

	mutex_lock(&bn->lock);
	sk_del_node_init(sk);
	mutex_unlock(&bn->lock);
}

static void *bsc_proc_start(struct seq_file *seq, loff_t *pos)
{
	struct bsc_net *bn = bsc_net(seq_file_net(seq));

	mutex_lock(&bn->lock);
	return seq_hlist_start_head(&bn->sockets, *pos);
}

static void *bsc_proc_next(struct seq_file *seq, void *node, loff_t *pos)
{
	return seq_hlist_next(node, &bsc_net(seq_file_net(seq))->sockets, pos);
}

static void bsc_proc_stop(struct seq_file *seq, void *node)
{
	mutex_unlock(&bsc_net(seq_file_net(seq))->lock);
}

static void bsc_proc_show_binding(struct seq_file *seq, struct bsc_sock *bs)
{
	const char *state = "unbound";
	struct net_device *dev = NULL;
	char station[5] = "-";

	rcu_read_lock();
	if (bsc_sock_line(bs)) {
		int link_error = READ_ONCE(bs->link_error);

		if (link_error == -ENODEV) {
			/* Another interface may have the index by now. */
			state = "gone";
		} else {
			state = link_error ? "down" : "up";
			dev = dev_get_by_index_rcu(sock_net(&bs->sk), bs->ifindex);
		}
		if (bs->station.info.address != BSC_STATION_ANY)
			snprintf(station, sizeof(station), "%04x", bs->station.info.address);
	}
	seq_printf(seq, "%-15s %-7s %-7s ", dev ? dev->name : "-", station, state);
	rcu_read_unlock();
}

static int bsc_proc_show(struct seq_file *seq, void *node)
{
	struct sock *sk;

	if (node == SEQ_START_TOKEN) {
		seq_printf(seq, "%-15s %-7s %-7s %-9s %8s %8s %5s %s\n",
			   "Iface", "Station", "State", "Type", "Rmem", "Unsent", "Uid", "Inode");
		return 0;
	}

	sk = sk_entry(node);
	bsc_proc_show_binding(seq, bsc_sk(sk));
	seq_printf(seq, "%-9s %8d %8u %5u %llu\n", sk->sk_type == SOCK_RAW ? "raw" : "seqpacket",
		   sk_rmem_alloc_get(sk), READ_ONCE(bsc_sk(sk)->unsent_bytes),
		   from_kuid_munged(seq_user_ns(seq), READ_ONCE(sk->sk_uid)),
		   (u64)sock_i_ino(sk));
	return 0;
}

static const struct seq_operations bsc_proc_ops = {
	.start	= bsc_proc_start,
	.next	= bsc_proc_next,
	.stop	= bsc_proc_stop,
	.show	= bsc_proc_show,
};

static int __net_init bsc_proc_net_init(struct net *net)
{
	mutex_init(&bsc_net(net)->lock);
	if (!proc_create_net("bsc", 0444, net->proc_net, &bsc_proc_ops,
			     sizeof(struct seq_net_private)))
		return -ENOMEM;
	return 0;
}

static void __net_exit bsc_proc_net_exit(struct net *net)
{
	remove_proc_entry("bsc", net->proc_net);
	WARN_ON_ONCE(!hlist_empty(&bsc_net(net)->sockets));
}

static struct pernet_operations bsc_proc_net_ops = {
	.init	= bsc_proc_net_init,
	.exit	= bsc_proc_net_exit,
	.id	= &bsc_net_id,
	.size	= sizeof(struct bsc_net),
};

int __init bsc_proc_register(void)
{
	return register_pernet_subsys(&bsc_proc_net_ops);
}

void bsc_proc_unregister(void)
{
	unregister_pernet_subsys(&bsc_proc_net_ops);
}
