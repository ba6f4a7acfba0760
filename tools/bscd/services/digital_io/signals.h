/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BSCD_IO_SIGNALS_H
#define BSCD_IO_SIGNALS_H

#include <stdint.h>

/* Signals are numbered so that port N is byte N of a set of them. */
#define IO_WIDTH	16
#define IO_FIRST_OUTPUT	0
#define IO_FIRST_INPUT	16
#define IO_POWER_GOOD	32
#define IO_SIGNALS	33
#define IO_PORTS	4

#define IO_SIGNAL(n)	(UINT64_C(1) << (n))
#define IO_OUTPUTS	(IO_SIGNAL(IO_WIDTH) - 1)
#define IO_ALL		(IO_SIGNAL(IO_SIGNALS) - 1)

#endif
