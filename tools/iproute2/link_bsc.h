/* SPDX-License-Identifier: GPL-2.0 */
/* show.c defines these operations for the struct link_util in link_bsc.c. */
#ifndef BSC_LINK_BSC_H
#define BSC_LINK_BSC_H

#include "libbsc/link.h"

#include "iproute2.h"

void bsc_show_link(struct link_util *lu, FILE *out, struct rtattr *tb[]);
void bsc_show_link_counters(struct link_util *lu, FILE *out, struct rtattr *xstats);
int bsc_parse_xstats(struct link_util *lu, int argc, char **argv);
int bsc_show_xstats(struct nlmsghdr *nlh, void *out);

#endif
