/* SPDX-License-Identifier: GPL-2.0 */
/*
 * This file hides the differences between kernels, from 5.10 on. compat.mk probes the
 * headers and defines the BSC_HAVE_ macros. The sources use the newest names where they can.
 *
 * Two changes need nothing here. proto_ops lost sendpage in 6.5, and the core
 * has always allowed it to be NULL. newlink's arguments changed in 6.15, and
 * lines are never made through netlink.
 */
#ifndef _BSC_COMPAT_H
#define _BSC_COMPAT_H

#include <linux/hrtimer.h>
#include <linux/types.h>

/* This header moved in 6.12. */
#ifdef BSC_HAVE_LINUX_UNALIGNED
#include <linux/unaligned.h>
#else
#include <asm/unaligned.h>
#endif

/* kvmalloc() moved to slab.h in 5.16. */
#ifndef BSC_HAVE_SLAB_KVMALLOC
#include <linux/mm.h>
#endif

/* The types of a tty's counts and flags, and of its write's result, changed in 6.6. */
#ifdef BSC_HAVE_TTY_SIZE_T
#define bsc_tty_count_t		size_t
#define bsc_tty_written_t	ssize_t
#define bsc_tty_flag_t		u8
#else
#define bsc_tty_count_t		int
#define bsc_tty_written_t	int
#define bsc_tty_flag_t		char
#endif

/* The flags that a discipline receives became const in 5.14. */
#ifdef BSC_HAVE_TTY_MUTABLE_FLAGS
#define bsc_tty_flags_t		bsc_tty_flag_t
#else
#define bsc_tty_flags_t		const bsc_tty_flag_t
#endif

/* The results of write_room and chars_in_buffer became unsigned in 5.14. */
#define bsc_tty_room_t		typeof(tty_write_room(NULL))
#define bsc_tty_pending_t	typeof(tty_chars_in_buffer(NULL))

/* The old settings that set_termios is given became const in 6.1. */
#ifdef BSC_HAVE_TTY_MUTABLE_TERMIOS
#define bsc_old_termios_t	struct ktermios
#else
#define bsc_old_termios_t	const struct ktermios
#endif

/* A discipline's hangup had a result, which nothing read, until 5.16. */
#ifdef BSC_HAVE_LDISC_HANGUP_INT
#define bsc_ldisc_hangup_t	int
#define BSC_LDISC_HANGUP_DONE	0
#else
#define bsc_ldisc_hangup_t	void
#define BSC_LDISC_HANGUP_DONE
#endif

/* A discipline's ioctl lost its file in 5.17. The helper needed that file until 5.16. */
#ifdef BSC_HAVE_LDISC_IOCTL_FILE
#define BSC_LDISC_IOCTL_TTY	struct tty_struct *tty, struct file *file
#else
#define BSC_LDISC_IOCTL_TTY	struct tty_struct *tty
#endif
#ifdef BSC_HAVE_TTY_HELPER_FILE
#include <linux/tty.h>

#define n_tty_ioctl_helper(tty, command, arg)	n_tty_ioctl_helper(tty, file, command, arg)
#endif

/* A discipline was registered and unregistered by its number until 5.14. */
#ifdef BSC_HAVE_LDISC_REGISTER_NUMBER
#include <linux/tty.h>

static inline int bsc_tty_register_ldisc(struct tty_ldisc_ops *ops)
{
	return tty_register_ldisc(ops->num, ops);
}

#define tty_register_ldisc	bsc_tty_register_ldisc
#endif
#ifdef BSC_HAVE_LDISC_UNREGISTER_NUMBER
#include <linux/tty.h>

#define tty_unregister_ldisc(ops)	tty_unregister_ldisc((ops)->num)
#endif

/* tty_get_icount() came in 5.12. */
#ifndef BSC_HAVE_TTY_GET_ICOUNT
#include <linux/serial.h>
#include <linux/tty.h>

static inline int tty_get_icount(struct tty_struct *tty, struct serial_icounter_struct *counts)
{
	memset(counts, 0, sizeof(*counts));
	return tty->ops->get_icount ? tty->ops->get_icount(tty, counts) : -ENOTTY;
}
#endif

/* These two came in 5.14. */
#ifndef BSC_HAVE_TTY_GET_FRAME_SIZE
#include <linux/tty.h>

static inline unsigned char tty_get_char_size(unsigned int cflag)
{
	return 5 + (cflag & CSIZE) / CS6;
}

static inline unsigned char tty_get_frame_size(unsigned int cflag)
{
	return 1 + tty_get_char_size(cflag) + !!(cflag & PARENB) + (cflag & CSTOPB ? 2 : 1);
}
#endif

/* The level of a modem line in tty_port_operations was int until 6.3, and is now bool. */
#define bsc_tty_level_t		typeof(tty_port_carrier_raised(NULL))

/* hrtimer_setup() came in 6.13, and is required from 6.15. */
#ifndef BSC_HAVE_HRTIMER_SETUP
static inline void hrtimer_setup(struct hrtimer *timer,
				 enum hrtimer_restart (*function)(struct hrtimer *),
				 clockid_t clock, enum hrtimer_mode mode)
{
	hrtimer_init(timer, clock, mode);
	timer->function = function;
}
#endif

/* The type of bind's address changed in 6.19. */
#ifndef BSC_HAVE_SOCKADDR_UNSIZED
#define sockaddr_unsized	sockaddr
#endif

/* sk_error_report() came in 5.14. */
#ifndef BSC_HAVE_SK_ERROR_REPORT
#include <net/sock.h>

static inline void sk_error_report(struct sock *sk)
{
	sk->sk_error_report(sk);
}
#endif

/* This function got its name in 5.19. */
#ifndef BSC_HAVE_SOCK_RECV_CMSGS
#define sock_recv_cmsgs		sock_recv_ts_and_drops
#endif

/* Until 5.17, the caller of sock_prot_inuse_add() had to stay on its CPU. */
#ifndef BSC_HAVE_PREEMPTIBLE_INUSE
#include <net/sock.h>

static inline void bsc_sock_prot_inuse_add(struct net *net, struct proto *proto, int count)
{
	preempt_disable();
	sock_prot_inuse_add(net, proto, count);
	preempt_enable();
}

#define sock_prot_inuse_add	bsc_sock_prot_inuse_add
#endif

/* The core's counts of dropped packets were atomic until 5.18. */
#ifndef BSC_HAVE_DEV_CORE_STATS
#define dev_core_stats_tx_dropped_inc(dev)	atomic_long_inc(&(dev)->tx_dropped)
#endif

/* A kobject's type could not be const until 5.17, though the core never wrote to it. */
#ifndef BSC_HAVE_CONST_KOBJ_TYPE
#include <linux/kobject.h>

#define kobject_init(kobj, type)	kobject_init(kobj, (struct kobj_type *)(type))
#endif

/*
 * Until 5.14, set_active_memcg() used a variable for interrupts that was not exported. We call
 * it only in process context.
 */
#if defined(BSC_HAVE_OLD_ACTIVE_MEMCG) && defined(CONFIG_MEMCG)
#include <linux/sched/mm.h>

static inline struct mem_cgroup *bsc_set_active_memcg(struct mem_cgroup *memcg)
{
	struct mem_cgroup *old = current->active_memcg;

	current->active_memcg = memcg;
	return old;
}

#define set_active_memcg	bsc_set_active_memcg
#endif

#endif /* _BSC_COMPAT_H */
