// SPDX-License-Identifier: GPL-2.0
/* This plugin teaches stock ip the command "ip link set IF type bsc ...", and its help. */

#include "lib/escape.h"
#include "lib/nearest.h"
#include "link_bsc.h"

static void help_for(FILE *out, const struct bsc_param *param)
{
	char values[64] = "", initial[BSC_PARAM_TEXT_SIZE];
	struct bsc_params defaults;
	size_t len = 0;

	if (param->type == BSC_TYPE_KEYWORD)
		for (int i = 0; param->words[i] && len < sizeof(values); i++)
			len += snprintf(values + len, sizeof(values) - len, "%s%s", i ? "|" : "",
					param->words[i]);
	else if (param->type == BSC_TYPE_TEXT)
		snprintf(values, sizeof(values), "TEXT");
	else
		snprintf(values, sizeof(values), "%u..%u%s", param->min, param->max,
			 param->type == BSC_TYPE_TIME ? " ms" : "");

	bsc_params_init(&defaults);
	bsc_param_format(&defaults, param, initial);
	fprintf(out, "  %s %s (default %s)%s\n\t%s\n", param->name, values,
		*initial ? initial : "empty", param->busy ? "" : " *", param->meaning);
}

static void help(struct link_util *lu, int argc, char **argv, FILE *out)
{
	static const struct {
		u8 protocols;
		const char *title;
	} groups[] = {
		{ BSC_FOR_BOTH, "Either protocol" },
		{ BSC_FOR_SECS1, "protocol secs1" },
		{ BSC_FOR_BISYNC, "protocol bisync" },
	};
	const struct bsc_param *param;

	fputs("Usage: ip link set DEVICE type bsc PARAMETER VALUE [ PARAMETER VALUE ]...\n"
	      "       ip link xstats type bsc [ dev DEVICE ]\n\n"
	      "A line is made by ldattach or bscd, not by 'ip link add'.\n"
	      "Only parameters marked * may change while it is up.\n", out);
	for (size_t i = 0; i < ARRAY_SIZE(groups); i++) {
		fprintf(out, "\n%s:\n", groups[i].title);
		bsc_for_each_param(param)
			if (param->protocols == groups[i].protocols)
				help_for(out, param);
	}
}

static int refuse_word(const char *word)
{
	struct nearest nearest = { .word = word };
	const struct bsc_param *param;
	char shown[64];

	bsc_for_each_param(param)
		nearest_offer(&nearest, param->name);
	fprintf(stderr, "Error: bsc has no parameter \"%s\"",
		escape(shown, sizeof(shown), word, strlen(word)));
	if (nearest_is_close(&nearest))
		fprintf(stderr, "; did you mean \"%s\"?", nearest.best);
	else
		fputc('.', stderr);
	fputs(" See \"ip link help bsc\".\n", stderr);
	return -1;
}

static int add_param(struct nlmsghdr *nlh, const struct bsc_param *param, const char *text)
{
	struct bsc_params params = {};
	const char *refusal = text ? bsc_param_parse(&params, param, text) : param->refusal;

	if (refusal) {
		fprintf(stderr, "Error: %s.\n", refusal);
		return -1;
	}
	if (param->type == BSC_TYPE_TEXT)
		return addattrstrz(nlh, IP_REQUEST_SIZE, bsc_param_id(param),
				   bsc_param_text(&params, param));
	return addattr32(nlh, IP_REQUEST_SIZE, bsc_param_id(param),
			 bsc_param_value(&params, param));
}

/*
 * Checks each value alone, and adds it to the request. The kernel then checks the values together
 * with the line's other parameters.
 */
static int parse(struct link_util *lu, int argc, char **argv, struct nlmsghdr *nlh)
{
	struct rtattr *nest = addattr_nest(nlh, IP_REQUEST_SIZE, IFLA_BSC_PARAMS | NLA_F_NESTED);
	bool seen[BSC_PARAM_MAX + 1] = {};

	for (int i = 0; i < argc; i += 2) {
		const struct bsc_param *param = bsc_param_find(argv[i]);

		if (!strcmp(argv[i], "help")) {
			help(lu, argc, argv, stderr);
			return -1;
		}
		if (!param)
			return refuse_word(argv[i]);
		if (seen[bsc_param_id(param)]) {
			fprintf(stderr, "Error: %s is given twice.\n", param->name);
			return -1;
		}
		seen[bsc_param_id(param)] = true;
		if (add_param(nlh, param, i + 1 < argc ? argv[i + 1] : NULL))
			return -1;
	}
	addattr_nest_end(nlh, nest);
	return 0;
}

__attribute__((visibility("default"))) struct link_util bsc_link_util = {
	.id			= BSC_LINK_KIND,
	.maxattr		= IFLA_BSC_MAX,
	.parse_opt		= parse,
	.print_opt		= bsc_show_link,
	.print_xstats		= bsc_show_link_counters,
	.print_help		= help,
	.parse_ifla_xstats	= bsc_parse_xstats,
	.print_ifla_xstats	= bsc_show_xstats,
};
