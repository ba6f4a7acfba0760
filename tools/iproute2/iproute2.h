/* SPDX-License-Identifier: GPL-2.0 */
/* A link plugin calls these parts of ip. iproute2 ships no headers, so they are declared here. */
#ifndef BSC_IPROUTE2_H
#define BSC_IPROUTE2_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <linux/rtnetlink.h>

/* ip's netlink request has room for this many bytes. */
#define IP_REQUEST_SIZE	1024

struct link_util {
	struct link_util *next;
	const char *id;
	int maxattr;
	int (*parse_opt)(struct link_util *lu, int argc, char **argv, struct nlmsghdr *nlh);
	void (*print_opt)(struct link_util *lu, FILE *out, struct rtattr *tb[]);
	void (*print_xstats)(struct link_util *lu, FILE *out, struct rtattr *xstats);
	void (*print_help)(struct link_util *lu, int argc, char **argv, FILE *out);
	int (*parse_ifla_xstats)(struct link_util *lu, int argc, char **argv);
	int (*print_ifla_xstats)(struct nlmsghdr *nlh, void *out);
};

/* This says whether a call prints in text output or in JSON output. */
enum output_type { PRINT_FP = 1, PRINT_JSON = 2 };

/* _SL_ ends a line of output. It is a newline, except under -oneline. */
extern const char *_SL_;
extern int show_stats;

int addattr32(struct nlmsghdr *nlh, int size, int type, __u32 value);
int addattrstrz(struct nlmsghdr *nlh, int size, int type, const char *text);
struct rtattr *addattr_nest(struct nlmsghdr *nlh, int size, int type);
int addattr_nest_end(struct nlmsghdr *nlh, struct rtattr *nest);
int parse_rtattr_flags(struct rtattr *tb[], int max, struct rtattr *first, int len,
		       unsigned short flags);

bool is_json_context(void);
void open_json_object(const char *key);
void close_json_object(void);
void open_json_array(enum output_type type, const char *key);
void close_json_array(enum output_type type, const char *unused);
int print_color_string(enum output_type type, int color, const char *key, const char *format,
		       const char *value);
int print_color_u64(enum output_type type, int color, const char *key, const char *format,
		    uint64_t value);

#endif
