/* SPDX-License-Identifier: GPL-2.0 */
/* The numbers that the loaded modules use, which are parameters of theirs. */
#ifndef BSC_LIB_MODULE_H
#define BSC_LIB_MODULE_H

/* Each returns the number, or -ENOENT if its module is not loaded. */
int module_family(void);
int module_ldisc(void);

#endif
