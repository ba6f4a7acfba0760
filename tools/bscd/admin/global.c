// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>
#include <string.h>

#include "admin/control_server.h"
#include "admin/global.h"
#include "admin/log_stream.h"
#include "admin/metrics_server.h"
#include "base/memory.h"
#include "config/saved.h"
#include "journal/journal.h"
#include "journal/keys.h"
#include "lib/alloc.h"
#include "lib/control.h"
#include "section/backlog.h"
#include "section/service.h"

/* By default, the backlogs may take this fraction of the memory. The kernel's buffers need some. */
#define BACKLOG_DIVISOR 4

struct global_settings {
	char state_dir[256];
	char control[CONTROL_PATH_MAX];
	char control_group[64], ask_group[64];
	enum log_level log_level;
	enum journal_choice journal;
	uint64_t max_backlog, journal_keep, journal_size;
	struct endpoint_settings log, metrics;
};

struct global {
	struct section *section;
	const struct global_settings *settings;
	struct settings_watcher watcher;
	struct control_server *control, *ask;
	char ask_path[CONTROL_PATH_MAX + sizeof(CONTROL_ASK_SUFFIX)];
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
	{ KEY_STRING("ask_group", struct global_settings, ask_group), .min = 1 },
	{ KEY_GROUP("log_", struct global_settings, log, listen_keys) },
	{ KEY_GROUP("metrics_", struct global_settings, metrics, listen_keys) },
	{ KEY_CUSTOM("state_dir", struct global_settings, state_dir, parse_path) },
	{ KEY_KEYWORD("log_level", struct global_settings, log_level, log_level_names),
	  .def = "info", .live = true },
	{ KEY_SIZE("max_backlog", struct global_settings, max_backlog), .min = 65536,
	  .live = true },
	{ KEY_JOURNAL(struct global_settings, journal), .def = "off" },
	{ KEY_JOURNAL_KEEP(struct global_settings, journal_keep), .def = "30d" },
	{ KEY_SIZE("journal_size", struct global_settings, journal_size), .def = "1GiB",
	  .min = 1024 * 1024, .live = true },
	{ }
};

static const struct counter counters[JOURNAL_COUNTERS + 1] = {
	[JOURNAL_WRITTEN] = { "journal_records", "Records written to the journal" },
	[JOURNAL_LOST] = { "journal_lost", "Records that the journal had to drop" },
};

static void global_check(struct config_check *check, void *arg)
{
	struct global_settings *settings = arg;
	const char *folder = getenv("RUNTIME_DIRECTORY");

	if (!config_has(check, "control"))
		snprintf(settings->control, sizeof(settings->control), "%s/" CONTROL_NAME,
			 folder ?: CONTROL_FOLDER);
	if (settings->ask_group[0] && !settings->control[0])
		config_mistake(check, "ask_group", "ask_group has no effect with control = none");
	if (!settings->state_dir[0])
		snprintf(settings->state_dir, sizeof(settings->state_dir), "%s",
			 saved_folder(check->config));
}

static void configure_journal(const struct global *global)
{
	const struct global_settings *settings = global->settings;
	struct journal_settings journal = {
		.keep_s = settings->journal_keep,
		.size = settings->journal_size,
	};

	memcpy(journal.folder, settings->state_dir, sizeof(journal.folder));
	memcpy(journal.group, settings->control_group, sizeof(journal.group));
	journal_configure(global->section, &journal);
}

static void apply_live_keys(void *arg)
{
	const struct global *global = arg;

	log_set_level(global->settings->log_level);
	backlog_set_max(global->settings->max_backlog ?: memory_limit() / BACKLOG_DIVISOR);
	configure_journal(global);
}

static void *global_start(struct section *section, const void *arg)
{
	const struct global_settings *settings = arg;
	struct global *global = zalloc(sizeof(*global));

	global->section = section;
	global->settings = settings;
	apply_live_keys(global);
	section_watch(section, &global->watcher, apply_live_keys, global);
	if (settings->control[0])
		global->control = control_server_new(section, settings->control,
						     settings->control_group, CONTROL_ALL);
	snprintf(global->ask_path, sizeof(global->ask_path), "%s" CONTROL_ASK_SUFFIX,
		 settings->control);
	if (settings->ask_group[0])
		global->ask = control_server_new(section, global->ask_path, settings->ask_group,
						 CONTROL_ASK_ONLY);
	if (settings->log.listen.port)
		global->log = listener_new(section, &settings->log, log_stream_accept_text, NULL);
	if (settings->metrics.listen.port)
		global->metrics = metrics_server_new(section, &settings->metrics);
	return global;
}

static void global_stop(void *instance)
{
	struct global *global = instance;

	section_unwatch(&global->watcher);
	journal_release_section();
	control_server_free(global->control);
	control_server_free(global->ask);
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
	.counters = counters,
	.start = global_start,
	.stop = global_stop,
	.status = global_status,
};
