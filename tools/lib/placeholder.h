/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BSC_LIB_PLACEHOLDER_H
#define BSC_LIB_PLACEHOLDER_H

/*
 * An imported configuration gives a port that was not named this path, with a number after it. No
 * device has it. A guess such as /dev/ttyS0 might be the port of some other equipment.
 */
#define TTY_PLACEHOLDER	"/dev/CHANGE-ME"

#endif
