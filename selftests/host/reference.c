// SPDX-License-Identifier: GPL-2.0
/* Prints the tables of Documentation/parameters.rst from those that the module uses. */

#include "../../net/bsc/counters.h"

static const struct group {
	u8 protocols;
	const char *name;
} groups[] = {
	{ BSC_FOR_BOTH, "both protocols" },
	{ BSC_FOR_SECS1, "SECS-I" },
	{ BSC_FOR_BISYNC, "bisync" },
};

static void begin_table(const char *what, const struct group *group, const char *head)
{
	int len = printf("\n%s of %s\n", what, group->name) - 2;

	while (len--)
		putchar('=');
	printf("\n\n.. csv-table::\n   :delim: |\n   :header-rows: 1\n\n   %s\n", head);
}

static void print_param(const struct bsc_param *param)
{
	char initial[BSC_PARAM_TEXT_SIZE];
	struct bsc_params defaults;

	bsc_params_init(&defaults);
	bsc_param_format(&defaults, param, initial);
	printf("   ``%s`` | %s | ", param->name, *initial ? initial : "(empty)");
	if (param->type == BSC_TYPE_KEYWORD)
		for (int i = 0; param->words[i]; i++)
			printf("%s%s", i ? ", " : "", param->words[i]);
	else
		printf("%u..%u%s", param->min, param->max,
		       param->type == BSC_TYPE_TIME ? " ms" :
		       param->type == BSC_TYPE_TEXT ? " characters" : "");
	printf(" | %s | %s\n", param->busy ? "no" : "yes", param->meaning);
}

int main(void)
{
	const struct bsc_param *param;
	const struct group *group;

	for (group = groups; group < groups + ARRAY_SIZE(groups); group++) {
		begin_table("Parameters", group, "Name | Default | Values | While up | Meaning");
		bsc_for_each_param(param)
			if (param->protocols == group->protocols)
				print_param(param);
	}
	for (group = groups; group < groups + ARRAY_SIZE(groups); group++) {
		begin_table("Counters", group, "Name | Counts");
		for (int id = 0; id < BSC_COUNTERS; id++)
			if (bsc_counter_table[id].protocols == group->protocols)
				printf("   ``%s`` | %s\n", bsc_counter_table[id].name,
				       bsc_counter_table[id].meaning);
	}
	return 0;
}
