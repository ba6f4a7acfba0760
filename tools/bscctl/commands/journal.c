// SPDX-License-Identifier: GPL-2.0
/* 'bscctl journal' prints what bscd has recorded. */
#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <string.h>

#include "access/control_client.h"
#include "access/journal_source.h"
#include "commands.h"
#include "journal/reader.h"
#include "lib/alloc.h"
#include "lib/moment.h"
#include "ui/journal_report.h"
#include "ui/secs_report.h"
#include "ui/wait.h"

#define FOLLOW_MS	200

enum {
	OPTION_STATE_DIR = LONG_ONLY, OPTION_SINCE, OPTION_UNTIL, OPTION_FAILED, OPTION_WAITING,
	OPTION_EVENTS, OPTION_BRIEF, OPTION_AFTER,
};

/**
 * struct search - what the user has asked for
 * @source: where to read
 * @query: the filters that the reader applies, and where to go on
 * @grep: the text that a record must contain, or NULL
 * @line_text: the code in which to show bisync text
 * @json: print JSON
 * @brief: print a row for each record
 * @follow: wait for new records
 * @resumes: the user or an earlier page has said after which record to go on
 */
struct search {
	struct journal_source source;
	json_t *query;
	const char *grep;
	enum text_code line_text;
	bool json, brief, follow, resumes;
};

static struct moment read_moment(const char *option, const char *text, time_t now)
{
	struct moment moment;

	if (!moment_parse(text, now, &moment))
		fail(EXIT_USAGE, "%s needs a time such as 10min, 2h, 22:00, %s, not \"%s\"", option,
		     "2026-12-24 or \"yesterday 22:00\"", text);
	return moment;
}

static void set_times(json_t *query, const char *since, const char *until)
{
	struct moment first = { 0 }, last;
	time_t now = time(NULL);

	if (since) {
		first = read_moment("--since", since, now);
		set(query, "since_ms", json_integer(first.start * 1000LL));
	}
	if (!until)
		return;
	last = read_moment("--until", until, now);
	/* A time of day ends the span on its first occurrence after the start. */
	if (last.daily && since)
		last = read_moment("--until", until, first.start + 24 * 3600 - 1);
	if (last.end < first.start)
		fail(EXIT_USAGE, "--until is earlier than --since");
	set(query, "until_ms", json_integer(last.end * 1000LL + 999));
}

/* Adds the names in "S6F11,S5" to the array @list. */
static void add_messages(json_t *list, const char *names)
{
	char *copy = must_strdup(names), *rest = copy, *name, *end;

	while ((name = strsep(&rest, ","))) {
		struct secs1_header header;
		unsigned long stream = ULONG_MAX;

		if (json_array_size(list) == JOURNAL_NAMES_MAX)
			fail(EXIT_USAGE, "--message has too many names");
		if (toupper((unsigned char)name[0]) == 'S' && isdigit((unsigned char)name[1]))
			stream = strtoul(name + 1, &end, 10);
		if (stream <= INT8_MAX && !*end)
			json_array_append_new(list, json_sprintf("S%lu", stream));
		else if (secs_parse_name(name, &header))
			json_array_append_new(list,
					      json_sprintf("S%dF%d", header.stream & ~SECS1_FLAG,
							   header.function));
		else
			fail(EXIT_USAGE, "--message needs a name such as S6F11, or just S6");
	}
	free(copy);
}

static json_int_t option_id(void)
{
	const char *digits = optarg + (optarg[0] == '#');
	long long id;
	char *end;

	errno = 0;
	id = strtoll(digits, &end, 10);
	if (!isdigit((unsigned char)digits[0]) || *end || errno)
		fail(EXIT_USAGE, "--after needs the id of a record");
	return id;
}

/* Without --events a gap is left out of the output, so the user is warned of it instead. */
static void warn_of_gap(const json_t *record)
{
	time_t end = get_number(record, "ended_ms") / 1000;
	char text[32] = "";
	struct tm parts;

	if (localtime_r(&end, &parts))
		strftime(text, sizeof(text), "%F %T", &parts);
	flush_output();
	warning("the journal has a gap before %s: %s", text, get_text(record, "text"));
}

static void show(const struct search *search, json_t *record)
{
	bool gap = !strcmp(get_text(record, "kind"), "gap");

	if (gap && !get_flag(search->query, "events")) {
		warn_of_gap(record);
		return;
	}
	if (get_flag(search->query, "waiting"))
		json_object_del(record, "id");
	journal_describe(record, search->line_text);
	if (search->grep && !gap && !journal_contains(record, search->grep))
		return;
	if (search->json)
		print_json(record);
	else
		journal_print(record, search->brief);
}

/* Says so if the journal cannot go on from the record that was shown last. */
static void check_continuity(const struct search *search, const json_t *page)
{
	json_int_t after = get_number(search->query, "after");

	if (after > get_number(page, "newest"))
		fail(EXIT_FAILED, "the journal ends at record %lld, before %lld; %s",
		     get_number(page, "newest"), after, "it must have been started anew");
	if (after < get_number(page, "removed_through"))
		warning("the records after %lld, up to %lld, are no longer in the journal", after,
			get_number(page, "removed_through"));
}

/* Shows all that the journal has now. A later call goes on from there. */
static void show_all(struct search *search)
{
	const char *name = get_text(search->query, "section");
	json_int_t newest = -1;
	json_t *page, *record;
	bool more = true;
	size_t i;

	while (more && !interrupted() && (page = journal_page(&search->source, search->query))) {
		if (search->resumes && !get_flag(search->query, "waiting"))
			check_continuity(search, page);
		json_object_del(search->query, "check_section");
		if (!get_flag(page, "section_known"))
			fail(EXIT_UNAVAILABLE, "the journal has no section called %s", name);
		if (newest < 0)
			newest = get_number(page, "newest");
		json_array_foreach(json_object_get(page, "records"), i, record)
			show(search, record);
		flush_output();

		more = get_number(page, "after") < get_number(page, "last");
		set(search->query, "after",
		    json_integer(more ? get_number(page, "after") : newest));
		set(search->query, "last", json_integer(get_number(page, "last")));
		search->resumes = true;
		json_decref(page);
	}
	json_object_del(search->query, "last");
}

static void read_options(struct search *search, int argc, char **argv)
{
	const char *since = NULL, *until = NULL, *socket = NULL, *folder = NULL;
	json_t *messages = json_array();

	for (int option; (option = next_option(argc, argv));) {
		search->json |= option == 'j';
		search->brief |= option == OPTION_BRIEF;
		search->follow |= option == 'f';
		search->resumes |= option == OPTION_AFTER;
		if (option == OPTION_SINCE)
			since = optarg;
		else if (option == OPTION_UNTIL)
			until = optarg;
		else if (option == 'm')
			add_messages(messages, optarg);
		else if (option == 'g' && search->grep)
			fail(EXIT_USAGE, "--grep can be given only once");
		else if (option == 'g')
			search->grep = optarg;
		else if (option == OPTION_AFTER)
			set(search->query, "after", json_integer(option_id()));
		else if (option == OPTION_EVENTS)
			set(search->query, "events", json_true());
		else if (option == OPTION_FAILED)
			set(search->query, "failed", json_true());
		else if (option == OPTION_WAITING)
			set(search->query, "waiting", json_true());
		else if (option == 'c')
			search->line_text = option_text_code();
		else if (option == 'S')
			socket = optarg;
		else if (option == OPTION_STATE_DIR)
			folder = optarg;
		secs_charset_option(option);
	}
	need_operands(argc, argv, 0, 1, NULL);
	if (search->follow && until)
		fail(EXIT_USAGE, "--follow cannot go with --until");
	if (get_flag(search->query, "waiting") && (search->follow || search->resumes))
		fail(EXIT_USAGE, "--waiting cannot go with --follow or --after");

	if (optind < argc) {
		set(search->query, "section", safe_string(argv[optind]));
		set(search->query, "check_section", json_boolean(!search->follow));
	}
	if (json_array_size(messages))
		json_object_set(search->query, "messages", messages);
	json_decref(messages);
	set_times(search->query, since, until);
	/* A folder that is named by itself may hold a copy, which is no running daemon's. */
	search->source.socket = socket ?: folder ? NULL : default_socket();
	search->source.folder = folder ?: STATE_FOLDER;
}

static int run(int argc, char **argv)
{
	struct search search = { .query = json_object() };

	read_options(&search, argc, argv);
	if (search.follow)
		catch_interrupts();
	show_all(&search);
	search.source.patient = true;
	while (search.follow && !interrupted()) {
		wait_for(-1, 0, now_ms() + FOLLOW_MS);
		show_all(&search);
	}
	json_decref(search.query);
	return EXIT_OK;
}

const struct command journal_command = {
	.name = "journal",
	.summary = "The messages that bscd has recorded",
	.help = "Usage: bscctl journal [OPTION]... [NAME]\n"
		"Shows the recorded messages of one section, or of all, as SML or text.\n\n"
		"      --since TIME   from this time: 10min, 2h, 22:00, 2026-12-24, yesterday\n"
		"      --until TIME   up to this time\n"
		"  -m, --message NAME only these, such as S6F11 or S5,S6F11\n"
		"  -g, --grep TEXT    only those that contain TEXT\n"
		"      --failed       only those that failed, or whose outcome is unknown\n"
		"      --waiting      those that have no outcome yet, in place of the others\n"
		"      --events       also selections, disconnections and faults\n"
		"      --brief        one row for each record\n"
		"  -j, --json         one JSON object for each record\n"
		"  -f, --follow       go on showing records as they are written\n"
		"      --after ID     start after this record\n"
		CHARSET_HELP
		"  -c, --line-text CODE  bisync: the text's code, such as ibm037 or ebcdic\n"
		SOCKET_HELP
		"      --state-dir DIR  read the file in DIR; with no bscd, " STATE_FOLDER "\n\n"
		"Examples:\n"
		"  bscctl journal etcher --since 2h --grep LOT4711\n"
		"  bscctl journal --since 22:00 --until 06:00 --failed --events --brief\n"
		"  bscctl journal --follow --json --after 81234\n",
	.options = (const struct option[]){
		{ "since", required_argument, NULL, OPTION_SINCE },
		{ "until", required_argument, NULL, OPTION_UNTIL },
		{ "message", required_argument, NULL, 'm' },
		{ "grep", required_argument, NULL, 'g' },
		{ "failed", no_argument, NULL, OPTION_FAILED },
		{ "waiting", no_argument, NULL, OPTION_WAITING },
		{ "events", no_argument, NULL, OPTION_EVENTS },
		{ "brief", no_argument, NULL, OPTION_BRIEF },
		{ "json", no_argument, NULL, 'j' },
		{ "follow", no_argument, NULL, 'f' },
		{ "after", required_argument, NULL, OPTION_AFTER },
		CHARSET_OPTION,
		{ "line-text", required_argument, NULL, 'c' },
		{ "socket", required_argument, NULL, 'S' },
		{ "state-dir", required_argument, NULL, OPTION_STATE_DIR },
		{}
	},
	.run = run,
};
