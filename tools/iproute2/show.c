// SPDX-License-Identifier: GPL-2.0
/*
 * This file prints a line for "ip -d -s link show" and "ip link xstats", as text or JSON. Both
 * show only the parameters and counters of the line's protocol.
 */

#include "../../net/bsc/port_limits.h"
#include "link_bsc.h"

#define WIDTH		88
#define INDENT		"\t  "
#define INDENT_WIDTH	10

static FILE *stream;
static int column;
/*
 * ip asks us to print a link's counters straight after its parameters, but does not pass the
 * parameters again. So the link's protocol is remembered here.
 */
static u8 protocols = BSC_FOR_BOTH;
static unsigned int only_ifindex;

static void new_line(void)
{
	if (!is_json_context())
		fprintf(stream, "%s" INDENT, _SL_);
	column = INDENT_WIDTH;
}

static void print_pair(const char *key, const char *quote, const char *value)
{
	if (column + (int)(strlen(key) + strlen(value)) >= WIDTH)
		new_line();
	column += fprintf(stream, "%s %s%s%s ", key, quote, value, quote);
}

static void show_text(const char *key, const char *value, bool quoted)
{
	if (is_json_context())
		print_color_string(PRINT_JSON, 0, key, NULL, value);
	else
		print_pair(key, quoted ? "\"" : "", value);
}

static void show_number(const char *key, u64 value)
{
	char text[24];

	if (is_json_context()) {
		print_color_u64(PRINT_JSON, 0, key, NULL, value);
		return;
	}
	snprintf(text, sizeof(text), "%llu", value);
	print_pair(key, "", text);
}

static u32 get_u32(const struct rtattr *attr)
{
	return RTA_PAYLOAD(attr) >= sizeof(u32) ? *(const u32 *)RTA_DATA(attr) : 0;
}

static void parse_nest(struct rtattr *tb[], int max, struct rtattr *nest)
{
	parse_rtattr_flags(tb, max, RTA_DATA(nest), RTA_PAYLOAD(nest), NLA_F_NESTED);
}

static void choose_protocol(const struct rtattr *attr)
{
	protocols = BSC_FOR_BOTH;
	if (attr && get_u32(attr) <= BSC_PROTOCOL_SECS1)
		protocols = BIT(get_u32(attr));
}

static void show_params(struct rtattr *nest)
{
	struct rtattr *tb[BSC_PARAM_MAX + 1];
	const struct bsc_param *param;

	parse_nest(tb, BSC_PARAM_MAX, nest);
	choose_protocol(tb[BSC_PARAM_PROTOCOL]);
	bsc_for_each_param(param) {
		const struct rtattr *attr = tb[bsc_param_id(param)];

		if (!attr || !(param->protocols & protocols))
			continue;
		if (param->type == BSC_TYPE_TEXT)
			show_text(param->name, RTA_DATA(attr), true);
		/* A later module may know a keyword that we do not. */
		else if (param->type == BSC_TYPE_KEYWORD && get_u32(attr) <= param->max)
			show_text(param->name, param->words[get_u32(attr)], false);
		else
			show_number(param->name, get_u32(attr));
	}
}

static void show_limits(u32 limits)
{
	const struct bsc_limit *limit;

	open_json_array(PRINT_JSON, "port_limits");
	bsc_for_each_limit(limit, limits)
		show_text(is_json_context() ? NULL : "port_limit", limit->name, false);
	close_json_array(PRINT_JSON, NULL);
}

void bsc_show_link(struct link_util *lu, FILE *out, struct rtattr *tb[])
{
	stream = out;
	column = 0;
	if (!tb)
		return;

	if (tb[IFLA_BSC_TTY])
		show_text("tty", RTA_DATA(tb[IFLA_BSC_TTY]), false);
	if (tb[IFLA_BSC_BAUD])
		show_number("baud", get_u32(tb[IFLA_BSC_BAUD]));
	if (tb[IFLA_BSC_STATE])
		show_text("state", bsc_line_state_name(get_u32(tb[IFLA_BSC_STATE])), false);
	if (tb[IFLA_BSC_SOCKETS])
		show_number("sockets", get_u32(tb[IFLA_BSC_SOCKETS]));
	if (tb[IFLA_BSC_LAST_ERROR] && get_u32(tb[IFLA_BSC_LAST_ERROR]))
		show_text("last_error",
			  strerrorname_np(get_u32(tb[IFLA_BSC_LAST_ERROR])) ?: "unknown", false);
	if (tb[IFLA_BSC_PORT_LIMITS])
		show_limits(get_u32(tb[IFLA_BSC_PORT_LIMITS]));
	if (tb[IFLA_BSC_PARAMS]) {
		new_line();
		show_params(tb[IFLA_BSC_PARAMS]);
	}
	/* Without -s, ip prints the link's general details next, so start a line for them. */
	if (!show_stats)
		new_line();
}

static void show_counters(const struct rtattr *attr)
{
	size_t count = min_t(size_t, RTA_PAYLOAD(attr) / sizeof(u64), BSC_COUNTERS);
	u64 values[BSC_COUNTERS];

	memcpy(values, RTA_DATA(attr), count * sizeof(u64));
	new_line();
	for (size_t i = 0; i < count; i++)
		if (bsc_counter_table[i].protocols & protocols)
			show_number(bsc_counter_table[i].name, values[i]);
}

void bsc_show_link_counters(struct link_util *lu, FILE *out, struct rtattr *xstats)
{
	stream = out;
	show_counters(xstats);
	new_line();
}

int bsc_parse_xstats(struct link_util *lu, int argc, char **argv)
{
	only_ifindex = 0;
	if (!argc)
		return 0;
	if (argc != 2 || strcmp(argv[0], "dev")) {
		fputs("Usage: ip link xstats type bsc [ dev DEVICE ]\n", stderr);
		return -1;
	}
	only_ifindex = if_nametoindex(argv[1]);
	if (!only_ifindex) {
		fprintf(stderr, "Cannot find device \"%s\"\n", argv[1]);
		return -1;
	}
	return 0;
}

static void show_address(const char *key, u16 address)
{
	char text[5];

	snprintf(text, sizeof(text), "%04X", address);
	show_text(key, text, false);
}

static void show_station(const struct bsc_station_info *station, void *unused)
{
	open_json_object(NULL);
	new_line();
	/* A negative column keeps the station on one row, however long it gets. */
	column = -WIDTH * 4;
	show_address("station", station->address);
	show_address("select", station->select);
	show_text("state", bsc_station_state_name(station->state), false);
	show_number("tx_messages", station->tx_messages);
	show_number("tx_failed", station->tx_failed);
	show_number("rx_messages", station->rx_messages);
	show_number("polls", station->polls);
	show_number("selects", station->selects);
	show_number("timeouts", station->timeouts);
	close_json_object();
}

int bsc_show_xstats(struct nlmsghdr *nlh, void *out)
{
	struct rtattr *stats[IFLA_STATS_MAX + 1], *tb[BSC_XSTATS_MAX + 1], *nest;
	int len = nlh->nlmsg_len - NLMSG_SPACE(sizeof(struct if_stats_msg));
	struct if_stats_msg *message = NLMSG_DATA(nlh);
	char name[IF_NAMESIZE];
	int err = 0;

	if (len < 0 || (only_ifindex && message->ifindex != only_ifindex))
		return 0;
	parse_rtattr_flags(stats, IFLA_STATS_MAX, (struct rtattr *)(message + 1), len,
			   NLA_F_NESTED);
	if (!stats[IFLA_STATS_LINK_XSTATS] || !RTA_PAYLOAD(stats[IFLA_STATS_LINK_XSTATS]))
		return 0;
	nest = RTA_DATA(stats[IFLA_STATS_LINK_XSTATS]);
	if ((nest->rta_type & NLA_TYPE_MASK) != LINK_XSTATS_TYPE_BSC)
		return 0;
	parse_nest(tb, BSC_XSTATS_MAX, nest);
	if (!tb[BSC_XSTATS_COUNTERS] || !if_indextoname(message->ifindex, name))
		return 0;

	stream = out;
	choose_protocol(tb[BSC_XSTATS_PROTOCOL]);
	open_json_object(NULL);
	if (is_json_context())
		show_text("ifname", name, false);
	else
		fputs(name, out);
	show_counters(tb[BSC_XSTATS_COUNTERS]);

	/*
	 * The dump may spread the stations over several messages, and does not mark the last. To
	 * get them into one JSON array, fetch them with a request of our own.
	 */
	open_json_array(PRINT_JSON, "stations");
	if (protocols & BSC_FOR_BISYNC)
		err = link_each_station(message->ifindex, show_station, NULL);
	close_json_array(PRINT_JSON, NULL);
	close_json_object();
	if (!is_json_context())
		fputc('\n', out);
	if (err && err != -ENODEV) {
		fprintf(stderr, "Cannot list the stations of %s: %s\n", name, strerror(-err));
		return -1;
	}
	return 0;
}
