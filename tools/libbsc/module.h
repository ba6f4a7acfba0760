/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The address family and the line discipline's number are module parameters, read from sysfs. */
#ifndef BSC_LIBBSC_MODULE_H
#define BSC_LIBBSC_MODULE_H

/* Each returns the number, or -ENOENT if its module is not loaded. */
int module_family(void);
int module_ldisc(void);

#endif
