/* SPDX-License-Identifier: GPL-2.0 OR LGPL-2.1-or-later */
/*
 * The engines and the tables may use only these parts of the kernel. They compile in user
 * space too, where tools/include supplies the same names.
 */
#ifndef _BSC_PORTABLE_H
#define _BSC_PORTABLE_H

#ifdef __KERNEL__
#include <linux/bitops.h>
#include <linux/crc-ccitt.h>
#include <linux/crc16.h>
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/list.h>
#include <linux/math64.h>
#include <linux/slab.h>
#include <linux/string.h>
#include <linux/time64.h>
#include <linux/types.h>

#include "compat.h"
#else
#include <kernel_shim.h>
#endif

#include <linux/bsc.h>
#include <linux/bsc_netlink.h>

#endif /* _BSC_PORTABLE_H */
