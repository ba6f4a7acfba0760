// SPDX-License-Identifier: GPL-2.0
/* 'bscctl status' joins what the kernel and bscd each know into one report. */
#include "access/control_client.h"
#include "access/failure.h"
#include "lib/diagnosis.h"
#include "lib/station_report.h"
#include "ui/status_index.h"
#include "ui/status_table.h"
#include "ui/status_text.h"

enum { OPTION_BRIEF = LONG_ONLY };

struct survey {
	const char *only;
	json_t *sections, *section_index, *lines;
};

static json_t *describe_params(const struct bsc_params *params)
{
	json_t *object = json_object();
	const struct bsc_param *param;

	bsc_for_each_param(param) {
		char text[BSC_PARAM_TEXT_SIZE];

		if (!(param->protocols & BIT(params->protocol)))
			continue;
		bsc_param_format(params, param, text);
		set(object, param->name,
		    param->type == BSC_TYPE_NUMBER || param->type == BSC_TYPE_TIME ?
		    json_integer(bsc_param_value(params, param)) : safe_string(text));
	}
	return object;
}

static json_t *describe_counters(const struct link_info *link)
{
	json_t *object = json_object();

	for (size_t i = 0; i < BSC_COUNTERS; i++)
		if (bsc_counter_table[i].protocols & BIT(link->params.protocol))
			set(object, bsc_counter_table[i].name, json_integer(link->counters[i]));
	return object;
}

/* Stores @findings in @object, and sets "ok" unless one of them is trouble. */
static void judge(json_t *object, json_t *findings)
{
	const json_t *finding;
	bool ok = true;
	size_t i;

	json_array_foreach(findings, i, finding)
		ok &= !get_flag(finding, "trouble");
	set(object, "ok", json_boolean(ok));
	set(object, "findings", findings);
}

/* Returns the section that uses @link, or NULL. *@entry receives that section's report on it. */
static json_t *find_owner(const struct survey *survey, const struct link_info *link, json_t **entry)
{
	const json_t *sections = sections_using(survey->section_index, link->ifindex);
	json_t *section;
	size_t i, j;

	json_array_foreach(sections, i, section)
		json_array_foreach(json_object_get(section, "lines"), j, *entry)
			if (get_number(*entry, "ifindex") == link->ifindex &&
			    !strcmp(get_text(*entry, "interface"), link->name))
				return section;
	*entry = NULL;
	return NULL;
}

static void add_line(const struct link_info *link, void *arg)
{
	struct survey *survey = arg;
	json_t *entry, *owner = find_owner(survey, link, &entry);
	json_t *modem, *stations, *line;
	int error = link->last_error;

	if (!owner && survey->only && strcmp(survey->only, link->name))
		return;
	/* If bscd has the port open, use its report of the modem lines rather than open it too. */
	modem = *get_text(entry, "tty") ? json_incref(json_object_get(entry, "modem")) :
					  read_modem_lines(link);
	stations = station_report(link);

	line = json_pack("{so,si,sO?,so,sI,ss,si,so?,ss?,ss?,so,so,so}",
			 "interface", safe_string(link->name), "ifindex", link->ifindex,
			 "section", json_object_get(owner, "name"), "tty", safe_string(link->tty),
			 "baud", (json_int_t)link->baud,
			 "state", bsc_line_state_name(link->state), "sockets", link->sockets,
			 "modem", modem,
			 "last_error", error ? send_error_name(error) : NULL,
			 "last_error_text", error ? send_error_text(error) : NULL,
			 "parameters", describe_params(&link->params),
			 "counters", describe_counters(link), "stations", stations);
	judge(line, diagnosis_excuse_cable(diagnose_line(link, modem, stations), entry));
	json_array_append_new(survey->lines, line);
}

static void judge_sections(const struct survey *survey)
{
	json_t *line_index = index_lines(survey->sections, survey->lines), *section;
	size_t i;

	json_array_foreach(survey->sections, i, section) {
		json_t *causes = diagnosis_causes(section, lines_used_by(line_index, section));

		set(section, "ok", json_boolean(!json_array_size(causes)));
		set(section, "causes", causes);
	}
	json_decref(line_index);
}

static bool all_ok(const json_t *array)
{
	const json_t *item;
	size_t i;

	json_array_foreach(array, i, item)
		if (!get_flag(item, "ok"))
			return false;
	return true;
}

static json_t *make_report(const char *path, const char *only)
{
	struct survey survey = { .only = only, .sections = json_array(), .lines = json_array() };
	char why[CONTROL_WHY_MAX];
	json_t *answer = control_ask(path, json_pack("{ss,sb}", "command", "status", "modem", true),
				     why);
	/*
	 * Lines work without bscd, so its absence is no trouble. But if it runs and cannot be
	 * asked, the report may be missing some trouble.
	 */
	bool blind = !answer && errno != ENOENT && errno != ECONNREFUSED;
	json_t *section, *daemon = json_null();
	size_t i;
	int err;

	if (answer)
		daemon = json_pack("{ss,sI}", "release", get_text(answer, "release"),
				   "pid", get_number(answer, "pid"));
	json_array_foreach(json_object_get(answer, "sections"), i, section) {
		if (!json_is_object(section) || (only && !section_is_called(section, only)))
			continue;
		set(section, "findings", diagnose_section(section));
		json_array_append(survey.sections, section);
	}
	survey.section_index = index_sections(survey.sections);
	err = link_each(add_line, &survey);
	json_decref(survey.section_index);
	if (err)
		fail(EXIT_UNAVAILABLE, "cannot list the lines: %s", strerror(-err));
	judge_sections(&survey);

	if (!json_array_size(survey.sections) && !json_array_size(survey.lines))
		fail(EXIT_UNAVAILABLE, "there is no section or line%s%s%s%s",
		     only ? " called " : "", only ?: "", answer ? "" : "; ", answer ? "" : why);
	if (blind)
		warning("%s", why);
	json_decref(answer);
	return json_pack("{sb,so,so,so}",
			 "ok", !blind && all_ok(survey.sections) && all_ok(survey.lines),
			 "bscd", daemon, "sections", survey.sections, "lines", survey.lines);
}

static int run(int argc, char **argv)
{
	const char *path = default_socket();
	bool json = false, all = false, brief = false, ok;
	json_t *report;

	for (int option; (option = next_option(argc, argv));) {
		json |= option == 'j';
		all |= option == 'a';
		brief |= option == OPTION_BRIEF;
		if (option == 'S')
			path = optarg;
	}
	need_operands(argc, argv, 0, 1, NULL);
	if (brief && (json || all))
		fail(EXIT_USAGE, "--brief does not go with --json or --all");

	report = make_report(path, argv[optind]);
	if (json)
		print_json(report);
	else if (brief)
		status_print_table(report);
	else
		status_print(report, all);
	ok = get_flag(report, "ok");
	json_decref(report);
	return ok ? EXIT_OK : EXIT_FAILED;
}

const struct command status_command = {
	.name = "status",
	.summary = "Each line's state, and the likely cause of any trouble",
	.help = "Usage: bscctl status [OPTION]... [NAME]\n"
		"Shows bscd's sections and the kernel's lines, or the one called NAME: state,\n"
		"modem lines, peer, counters, and what is likely to be wrong.\n"
		"The exit status is 1 if there is trouble.\n\n"
		"  -a, --all          show counters that are 0 as well\n"
		"      --brief        one row for each section\n"
		"  -j, --json         one JSON object, with the parameters too\n"
		SOCKET_HELP "\n"
		"Examples:\n"
		"  bscctl status\n"
		"  bscctl status --json etcher | jq '.lines[].findings'\n",
	.options = (const struct option[]){
		{ "all", no_argument, NULL, 'a' },
		{ "brief", no_argument, NULL, OPTION_BRIEF },
		{ "json", no_argument, NULL, 'j' },
		{ "socket", required_argument, NULL, 'S' },
		{}
	},
	.run = run,
};
