// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>
#include <string.h>

#include "admin/control_server.h"
#include "admin/global.h"
#include "admin/log_stream.h"
#include "admin/metrics_server.h"
#include "base/memory.h"
#include "lib/alloc.h"
#include "lib/control.h"
#include "section/backlog.h"
#include "section/service.h"

/* By default, the backlogs may take this fraction of the memory. The kernel's buffers need some. */
#define BACKLOG_DIVISOR 4

struct global_settings {
	char state_dir[256];
	char control[CONTROL_PATH_MAX];
	char control_group[64];
	enum log_level log_level;
	uint64_t max_backlog;
	struct endpoint_settings log, metrics;
};

struct global {
	const struct global_settings *settings;
	struct settings_watcher watcher;
	struct control_server *control;
	struct listener *log;
	struct metrics_server *metrics;
};

static bool parse_path(const struct key *key, const char *text, void *field, char *why)
{
	if (text[0] != '/')
		return key_refuse(why, "expected a path that starts with /");
	return key_parse_string(key, text, field, why);
}

static bool parse_control(const struct key *key, const char *text, void *field, char *why)
{
	return !strcasecmp(text, "none") || parse_path(key, text, field, why);
}

static const struct key keys[] = {
	{ KEY_CUSTOM("control", struct global_settings, control, parse_control) },
	{ KEY_STRING("control_group", struct global_settings, control_group), .min = 1 },
	{ KEY_GROUP("log_", struct global_settings, log, listen_keys) },
	{ KEY_GROUP("metrics_", struct global_settings, metrics, listen_keys) },
	{ KEY_CUSTOM("state_dir", struct global_settings, state_dir, parse_path) },
	{ KEY_KEYWORD("log_level", struct global_settings, log_level, log_level_names),
	  .def = "info", .live = true },
	{ KEY_SIZE("max_backlog", struct global_settings, max_backlog), .min = 65536,
	  .live = true },
	{ }
};

static void global_check(struct config_check *check, void *arg)
{
	struct global_settings *settings = arg;
	const char *folder = getenv("RUNTIME_DIRECTORY");

	if (!config_has(check, "control"))
		snprintf(settings->control, sizeof(settings->control), "%s/" CONTROL_NAME,
			 folder ?: CONTROL_FOLDER);
}

static void apply_live_keys(void *arg)
{
	const struct global *global = arg;

	log_set_level(global->settings->log_level);
	backlog_set_max(global->settings->max_backlog ?: memory_limit() / BACKLOG_DIVISOR);
}

static void *global_start(struct section *section, const void *arg)
{
	const struct global_settings *settings = arg;
	struct global *global = zalloc(sizeof(*global));

	global->settings = settings;
	apply_live_keys(global);
	section_watch(section, &global->watcher, apply_live_keys, global);
	if (settings->control[0])
		global->control = control_server_new(section, settings->control,
						     settings->control_group);
	if (settings->log.listen.port)
		global->log = listener_new(section, &settings->log.listen, &settings->log.allow,
					   log_stream_accept_text, NULL);
	if (settings->metrics.listen.port)
		global->metrics = metrics_server_new(section, &settings->metrics);
	return global;
}

static void global_stop(void *instance)
{
	struct global *global = instance;

	section_unwatch(&global->watcher);
	control_server_free(global->control);
	listener_free(global->log);
	log_stream_close_text();
	metrics_server_free(global->metrics);
	free(global);
}

static void global_status(void *instance, struct service_status *status)
{
	status->state = "running";
	status->ready = true;
}

const struct service global_service = {
	.schema = {
		.name = CONFIG_GLOBAL,
		.keys = keys,
		.settings_size = sizeof(struct global_settings),
		.check = global_check,
	},
	.start = global_start,
	.stop = global_stop,
	.status = global_status,
};
