// SPDX-License-Identifier: GPL-2.0
/* This file implements the AF_BSC family: it creates, binds, polls and closes sockets. */

#include <linux/memcontrol.h>
#include <linux/module.h>
#include <linux/poll.h>
#include <linux/sockios.h>
#include <linux/termios.h>

#include "socket.h"

void bsc_sock_address(struct bsc_sock *bs, struct sockaddr_bsc *address)
{
	bool bound = bsc_sock_line(bs);

	memset(address, 0, sizeof(*address));
	address->sbsc_family = bs->sk.sk_family;
	address->sbsc_ifindex = bound ? bs->ifindex : 0;
	address->sbsc_station = bound ? bs->station.info.address : BSC_STATION_ANY;
}

/* The caller holds the RCU read lock. */
static struct bsc_line *bsc_find_line(struct net *net, int ifindex)
{
	struct net_device *dev = dev_get_by_index_rcu(net, ifindex);

	return dev && dev->rtnl_link_ops == &bsc_link_ops ? bsc_device_line(dev) : NULL;
}

/*
 * Binding does not take RTNL, which others may hold for long. A device that is removed or moved is
 * first unlisted, and its sockets are then evicted under the line's mutex. So if it is still listed
 * while we hold that mutex, no eviction can miss this socket.
 */
static int bsc_bind_line(struct bsc_sock *bs, const struct sockaddr_bsc *address)
{
	struct net *net = sock_net(&bs->sk);
	struct bsc_line *line;
	bool listed;
	int err;

	sock_owned_by_me(&bs->sk);
	rcu_read_lock();
	line = bsc_find_line(net, address->sbsc_ifindex);
	if (line)
		kobject_get(&line->kobj);
	rcu_read_unlock();
	if (!line)
		return -ENODEV;

	bsc_line_enter(line);
	rcu_read_lock();
	listed = bsc_find_line(net, address->sbsc_ifindex) == line;
	rcu_read_unlock();
	err = listed ? bsc_station_bind(bs, line, address->sbsc_station) : -ENODEV;
	bsc_line_leave(line);
	kobject_put(&line->kobj);
	return err;
}

static int bsc_bind(struct socket *sock, struct sockaddr_unsized *generic, int len)
{
	const struct sockaddr_bsc *address = (struct sockaddr_bsc *)generic;
	struct sock *sk = sock->sk;
	int err;

	if (len < sizeof(*address))
		return -EINVAL;
	if (address->sbsc_family != sk->sk_family)
		return -EAFNOSUPPORT;
	if (address->sbsc_reserved || memchr_inv(address->sbsc_zero, 0, sizeof(address->sbsc_zero)))
		return -EINVAL;
	if (!ns_capable(sock_net(sk)->user_ns, CAP_NET_RAW))
		return -EPERM;

	lock_sock(sk);
	err = bsc_sk(sk)->line ? -EINVAL : bsc_bind_line(bsc_sk(sk), address);
	release_sock(sk);
	return err;
}

static int bsc_getname(struct socket *sock, struct sockaddr *address, int peer)
{
	if (peer)
		return -EOPNOTSUPP;
	bsc_sock_address(bsc_sk(sock->sk), (struct sockaddr_bsc *)address);
	return sizeof(struct sockaddr_bsc);
}

static __poll_t bsc_poll(struct file *file, struct socket *sock, poll_table *wait)
{
	struct bsc_sock *bs = bsc_sk(sock->sk);
	struct sock *sk = sock->sk;
	__poll_t mask = 0;
	int link_error;

	sock_poll_wait(file, sock, wait);
	if (!bsc_sock_line(bs))
		return 0;
	link_error = READ_ONCE(bs->link_error);

	if (link_error == -ENODEV)
		mask |= EPOLLERR | EPOLLHUP;
	if (READ_ONCE(sk->sk_err) || READ_ONCE(sk->sk_err_soft) ||
	    !skb_queue_empty_lockless(&sk->sk_error_queue))
		mask |= EPOLLERR | (sock_flag(sk, SOCK_SELECT_ERR_QUEUE) ? EPOLLPRI : 0);
	if (!skb_queue_empty_lockless(&sk->sk_receive_queue))
		mask |= EPOLLIN | EPOLLRDNORM;
	if (!link_error && bsc_send_has_room(sk))
		mask |= EPOLLOUT | EPOLLWRNORM;
	else
		sk_set_bit(SOCKWQ_ASYNC_NOSPACE, sk);
	return mask;
}

static int bsc_next_record_len(struct sock *sk)
{
	struct sk_buff *skb;
	int len;

	spin_lock_irq(&sk->sk_receive_queue.lock);
	skb = skb_peek(&sk->sk_receive_queue);
	len = skb ? skb->len : 0;
	spin_unlock_irq(&sk->sk_receive_queue.lock);
	return len;
}

static int bsc_ioctl(struct socket *sock, unsigned int command, unsigned long arg)
{
	switch (command) {
	case SIOCINQ:
		return put_user(bsc_next_record_len(sock->sk), (int __user *)arg);
	case SIOCOUTQ:
		return put_user(READ_ONCE(bsc_sk(sock->sk)->unsent_bytes), (int __user *)arg);
	default:
		return -ENOIOCTLCMD;
	}
}

static void bsc_linger(struct sock *sk)
{
	long timeout = min_t(unsigned long, READ_ONCE(sk->sk_lingertime), MAX_SCHEDULE_TIMEOUT);

	if (sock_flag(sk, SOCK_LINGER) && !(current->flags & PF_EXITING))
		wait_event_interruptible_timeout(*sk_sleep(sk), !READ_ONCE(sk->sk_wmem_queued),
						 timeout);
}

static int bsc_release(struct socket *sock)
{
	struct sock *sk = sock->sk;
	struct bsc_line *line;

	if (!sk)
		return 0;

	line = bsc_sock_line(bsc_sk(sk));
	if (line) {
		bsc_linger(sk);
		bsc_line_enter(line);
		bsc_station_unbind(bsc_sk(sk), -ECANCELED);
		bsc_line_leave(line);
		kobject_put(&line->kobj);
	}

	bsc_proc_remove(sk);
	sock_orphan(sk);
	sock->sk = NULL;
	skb_queue_purge(&sk->sk_receive_queue);
	skb_queue_purge(&sk->sk_error_queue);
	mem_cgroup_put(bsc_sk(sk)->memcg);
	sock_prot_inuse_add(sock_net(sk), sk->sk_prot, -1);
	sock_put(sk);
	return 0;
}

/* This table is not const, since the family's number is a module parameter. */
static struct proto_ops bsc_proto_ops __ro_after_init = {
	.owner		= THIS_MODULE,
	.release	= bsc_release,
	.bind		= bsc_bind,
	.connect	= sock_no_connect,
	.socketpair	= sock_no_socketpair,
	.accept		= sock_no_accept,
	.getname	= bsc_getname,
	.poll		= bsc_poll,
	.ioctl		= bsc_ioctl,
	.gettstamp	= sock_gettstamp,
	.listen		= sock_no_listen,
	.shutdown	= sock_no_shutdown,
	.setsockopt	= bsc_setsockopt,
	.getsockopt	= bsc_getsockopt,
	.sendmsg	= bsc_sendmsg,
	.recvmsg	= bsc_recvmsg,
	.mmap		= sock_no_mmap,
};

static struct proto bsc_proto = {
	.name		= "BSC",
	.owner		= THIS_MODULE,
	.obj_size	= sizeof(struct bsc_sock),
};

static int bsc_create(struct net *net, struct socket *sock, int protocol, int kern)
{
	struct bsc_sock *bs;
	struct sock *sk;

	if (sock->type != SOCK_SEQPACKET && sock->type != SOCK_RAW)
		return -ESOCKTNOSUPPORT;
	if (protocol)
		return -EPROTONOSUPPORT;

	sk = sk_alloc(net, bsc_proto_ops.family, GFP_KERNEL, &bsc_proto, kern);
	if (!sk)
		return -ENOMEM;
	sock->ops = &bsc_proto_ops;
	sock_init_data(sock, sk);
	sock_prot_inuse_add(net, sk->sk_prot, 1);

	bs = bsc_sk(sk);
	bs->memcg = get_mem_cgroup_from_mm(current->mm);
	INIT_LIST_HEAD(&bs->send_queue);
	bs->station.raw = sock->type == SOCK_RAW;
	bs->select = BSC_STATION_ANY;
	bsc_proc_add(sk);
	return 0;
}

static struct net_proto_family bsc_family __ro_after_init = {
	.owner	= THIS_MODULE,
	.create	= bsc_create,
};

int __init bsc_family_register(int family)
{
	int err;

	bsc_proto_ops.family = family;
	bsc_family.family = family;

	err = proto_register(&bsc_proto, 0);
	if (err)
		return err;
	err = bsc_proc_register();
	if (err)
		goto unregister_proto;
	err = sock_register(&bsc_family);
	if (err)
		goto unregister_proc;
	return 0;

unregister_proc:
	bsc_proc_unregister();
unregister_proto:
	proto_unregister(&bsc_proto);
	return err;
}

void bsc_family_unregister(void)
{
	sock_unregister(bsc_family.family);
	bsc_proc_unregister();
	proto_unregister(&bsc_proto);
}
