// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>

#include "global.h"
#include "log.h"
#include "service.h"

#define STATE_DIR "/var/lib/bsc"

struct global_settings {
	char state_dir[256];
	enum log_level log_level;
};

static bool parse_path(const struct key *key, const char *text, void *field, char *why)
{
	if (text[0] != '/')
		return key_refuse(why, "expected a path that starts with /");
	return key_parse_string(key, text, field, why);
}

static const struct key keys[] = {
	{ KEY_CUSTOM("state_dir", struct global_settings, state_dir, parse_path) },
	{ KEY_KEYWORD("log_level", struct global_settings, log_level, log_level_names),
	  .def = "info" },
	{ }
};

const char *global_state_dir(const struct config *config)
{
	const struct config_section *section = config_find(config, CONFIG_GLOBAL);
	const struct config_entry *entry = section ? config_entry(section, "state_dir") : NULL;

	if (entry && entry->value)
		return entry->value;
	return getenv("STATE_DIRECTORY") ?: STATE_DIR;
}

static void *global_start(struct section *section, const void *arg)
{
	const struct global_settings *settings = arg;

	log_set_level(settings->log_level);
	return NULL;
}

static void global_stop(void *instance)
{
}

static void global_status(void *instance, struct service_status *status)
{
	status->state = "running";
	status->ready = true;
}

const struct service global_service = {
	.name = CONFIG_GLOBAL,
	.keys = keys,
	.settings_size = sizeof(struct global_settings),
	.start = global_start,
	.stop = global_stop,
	.status = global_status,
};
