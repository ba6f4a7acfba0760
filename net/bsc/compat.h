/* SPDX-License-Identifier: GPL-2.0 */
/*
 * This file hides the differences between kernels. compat.mk probes the headers and
 * defines the BSC_HAVE_ macros. Kernels after 6.12 have not been tested.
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

#endif /* _BSC_COMPAT_H */
