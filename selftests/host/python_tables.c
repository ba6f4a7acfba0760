// SPDX-License-Identifier: GPL-2.0
/* Prints tools/python/bsc/_tables.py from the module's own tables. */
#include "../../net/bsc/counters.h"

static const char head[] =
	"# SPDX-License-Identifier: GPL-2.0 OR LGPL-2.1-or-later\n"
	"# flake8: noqa: E501\n"
	"\"\"\"The module's tables. 'make reference' writes this file; do not edit it.\"\"\"\n\n"
	"from typing import NamedTuple\n\n\n"
	"class Parameter(NamedTuple):\n"
	"    number: int\n"
	"    least: int\n"
	"    most: int\n"
	"    is_text: bool\n"
	"    words: list[str]\n"
	"    refusal: str\n\n\n"
	"VERSION = \"" BSC_VERSION "\"\n";

static void print_parameter(const struct bsc_param *param)
{
	printf("    \"%s\": Parameter(%d, %u, %u, %s, [", param->name, bsc_param_id(param),
	       param->min, param->max, param->type == BSC_TYPE_TEXT ? "True" : "False");
	for (int i = 0; param->words && param->words[i]; i++)
		printf("%s\"%s\"", i ? ", " : "", param->words[i]);
	printf("], '");
	for (const char *c = param->refusal; *c; c++)
		printf("%s%c", strchr("'\\", *c) ? "\\" : "", *c);
	puts("'),");
}

int main(void)
{
	const struct bsc_param *param;

	puts(head);
	puts("PARAMETERS = {");
	bsc_for_each_param(param)
		print_parameter(param);
	puts("}\n\nCOUNTERS = [");
	for (int id = 0; id < BSC_COUNTERS; id++)
		printf("    \"%s\",\n", bsc_counter_table[id].name);
	puts("]\n\nSTATES = [");
	for (u32 state = 0; strcmp(bsc_line_state_name(state), "unknown"); state++)
		printf("    \"%s\",\n", bsc_line_state_name(state));
	puts("]");
	return 0;
}
