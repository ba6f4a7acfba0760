// SPDX-License-Identifier: LGPL-2.1-or-later
#include "explain.h"
#include "settings.h"

#define NAME_SIZE	64

static int parse_baud(struct attach_settings *settings, const char *value)
{
	if (kstrtou32(value, 10, &settings->baud) || !settings->baud)
		return explain(-EINVAL, "baud must be a speed in bit/s, such as 9600");
	return 0;
}

static int parse_format(struct attach_settings *settings, const char *value)
{
	const char *allowed = tty_format_parse(value, &settings->format);

	return allowed ? explain(-EINVAL, "format must be %s", allowed) : 0;
}

static int parse_name(struct attach_settings *settings, const char *value)
{
	if (!*value || strlen(value) >= IF_NAMESIZE)
		return explain(-EINVAL, "name must have 1 to %d characters", IF_NAMESIZE - 1);
	settings->name = value;
	return 0;
}

static int parse_up(struct attach_settings *settings, const char *value)
{
	settings->up = !strcasecmp(value, "on");
	if (!settings->up && strcasecmp(value, "off"))
		return explain(-EINVAL, "up must be on or off");
	return 0;
}

/* These are the settings that are not line parameters. */
static const struct {
	const char *name;
	int (*parse)(struct attach_settings *settings, const char *value);
} port_settings[] = {
	{ "baud", parse_baud },
	{ "format", parse_format },
	{ "name", parse_name },
	{ "up", parse_up },
};

const struct bsc_param *attach_settings_find(const char *name)
{
	const struct bsc_param *param = bsc_param_find(name);

	if (!param)
		explain(-EINVAL, "there is no parameter \"%s\"; 'ip link help bsc' lists them",
			name);
	return param;
}

static int parse_one(struct attach_settings *settings, const char *text, bool attaching)
{
	const char *equals = strchr(text, '='), *refusal;
	const struct bsc_param *param;
	char name[NAME_SIZE];

	if (!equals)
		return explain(-EINVAL, "the setting \"%s\" is not of the form name=value", text);
	snprintf(name, sizeof(name), "%.*s", (int)min_t(size_t, equals - text, NAME_SIZE), text);
	for (size_t i = 0; i < ARRAY_SIZE(port_settings); i++) {
		if (strcasecmp(name, port_settings[i].name))
			continue;
		if (!attaching)
			return explain(-EINVAL, "%s can be given only when attaching", name);
		return port_settings[i].parse(settings, equals + 1);
	}
	param = attach_settings_find(name);
	if (!param)
		return -EINVAL;
	refusal = bsc_param_parse(&settings->params, param, equals + 1);
	if (refusal)
		return explain(-EINVAL, "%s", refusal);
	settings->given |= LINK_PARAM(bsc_param_id(param));
	return 0;
}

int attach_settings_parse(struct attach_settings *settings, const char *const list[],
			  bool attaching)
{
	const char *refusal;

	*settings = (struct attach_settings){ .baud = 9600, .format = TTY_FORMAT_8N1, .up = true };
	bsc_params_init(&settings->params);
	for (; list && *list; list++)
		if (parse_one(settings, *list, attaching))
			return -EINVAL;

	/* A change must be judged together with the line's other values, which the kernel does. */
	if (!attaching)
		return 0;
	refusal = bsc_params_check(&settings->params);
	if (refusal)
		return explain(-EINVAL, "%s", refusal);
	if (settings->params.protocol == BSC_PROTOCOL_SECS1 && settings->format.data_bits != 8)
		return explain(-EINVAL, "SECS-I needs a format with 8 data bits");
	return 0;
}
