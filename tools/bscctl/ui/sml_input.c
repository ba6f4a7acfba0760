// SPDX-License-Identifier: GPL-2.0
#include "ui/command.h"
#include "ui/input.h"
#include "ui/secs_report.h"
#include "ui/sml_input.h"

void *sml_input_read(const char *path, size_t *len)
{
	void *data = input_read(path, SML_INPUT_MAX, len);

	if (!data)
		fail(EXIT_FAILED, "%s is over the limit of %d MiB", input_name(path),
		     SML_INPUT_MAX >> 20);
	return data;
}

static void warn(const struct sml_problem *problem, void *name)
{
	warning("%s:%u:%u: warning: %s", (const char *)name, problem->line, problem->column,
		problem->text);
}

struct sml_options sml_input_options(const char *name)
{
	return (struct sml_options){ .charset = secs_charset(), .warn = warn, .arg = (void *)name };
}

void sml_input_fail(const char *name, const struct sml_problem *problem)
{
	fail(EXIT_FAILED, "%s:%u:%u: %s", name, problem->line, problem->column, problem->text);
}
