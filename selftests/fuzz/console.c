// SPDX-License-Identifier: GPL-2.0
/*
 * A session at a console, over a pair of sockets. The first byte picks the dialect,
 * Telnet or a tty, and whether there is a password. No section is ever started, and
 * nothing is opened, pinged or written: the linker sends those calls here.
 *
 * - The console prints only ASCII, line ends, rub-outs and Telnet's answers.
 * - Nothing changes before the password has been given.
 * - What is saved reads back the same, and concerns no other section, tty or password.
 */
#include <arpa/telnet.h>
#include <assert.h>
#include <errno.h>
#include <event2/bufferevent.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include "admin/daemon.h"
#include "config/saved.h"
#include "fuzz.h"
#include "section/service.h"
#include "section/update.h"
#include "services.h"
#include "services/console/ping.h"
#include "services/console/session.h"

#define PASSWORD	"9753"
#define INPUT_MAX	512
#define QUIET_TURNS	8

typeof(config_read) __wrap_config_read;
typeof(saved_read) __wrap_saved_read;
typeof(saved_write) __wrap_saved_write;
typeof(sections_update) __wrap_sections_update;
typeof(port_new) __wrap_port_new;
typeof(ping_start) __wrap_ping_start;

static const char *const setups[][2] = {
	{ "enet-sh2", "service = hsms\nlisten = 5000\n" },
	{ "enet-bx", "service = tcp\nlisten = 5000\n" },
	{ "sas20", "service = serial\nserial_tty = /nonexistent/1\n" },
};

static char configuration[512];
static uint64_t counters[CONSOLE_COUNTERS];
static struct section section = { .name = "console", .counters = counters };
static bool has_password;

static void no_mistake(const char *message, void *unused)
{
	fprintf(stderr, "%s\n", message);
	abort();
}

static struct config_errors errors = { .report = no_mistake };

bool __wrap_config_read(struct config *config, const char *path, struct config_errors *unused)
{
	return config_parse(config, path, configuration, strlen(configuration), &errors);
}

bool __wrap_saved_read(const char *dir, struct config *saved, struct config_errors *unused)
{
	return true;
}

void __wrap_sections_update(const struct config *config)
{
}

struct port *__wrap_port_new(struct section *owner, const struct port_settings *settings,
			     const struct port_ops *ops, void *arg)
{
	return NULL;
}

struct ping *__wrap_ping_start(struct in_addr host, ping_done_fn *done, void *arg)
{
	errno = ENETUNREACH;
	return NULL;
}

static void check_saved_section(const struct config_section *saved, const struct config *reread)
{
	bool own = !strcmp(saved->name, section.name);
	const struct config_entry *entry, *twin;

	assert(own || !strcmp(saved->name, "line"));
	STAILQ_FOREACH(entry, &saved->entries, next) {
		twin = config_entry(config_find(reread, saved->name), entry->key);
		assert(twin && !twin->value == !entry->value);
		assert(!entry->value || !strcmp(twin->value, entry->value));
		assert(own == !strcmp(entry->key, draft_remembered_keys[0]));
		assert(!strstr(entry->key, "tty") && strcmp(entry->key, "service"));
	}
}

void __wrap_saved_write(const char *dir, const struct config *saved,
			void (*done)(int err, void *arg), void *arg)
{
	struct config *reread = config_new();
	const struct config_section *each;
	char *text;
	size_t len;
	FILE *out = open_memstream(&text, &len);

	assert(!has_password || counters[CONSOLE_LOGINS]);
	config_write(saved, out);
	fclose(out);
	config_parse(reread, "saved", text, len, &errors);
	STAILQ_FOREACH(each, &saved->sections, next)
		check_saved_section(each, reread);
	config_free(reread);
	free(text);
	done(0, arg);
}

/* Runs the loop until the console has been quiet for a while. */
static void listen_to(int fd, bool telnet)
{
	unsigned int command_left = 0;
	uint8_t output[4096];

	for (int quiet = 0; quiet < QUIET_TURNS; quiet++) {
		ssize_t len;

		event_base_loop(loop, EVLOOP_NONBLOCK);
		len = read(fd, output, sizeof(output));
		for (ssize_t i = 0; i < len; i++) {
			uint8_t c = output[i];

			quiet = 0;
			if (command_left)
				command_left--;
			else if (telnet && c == IAC)
				command_left = 2;
			else
				assert((c >= ' ' && c <= '~') || (c && strchr("\r\n\b", c)));
		}
	}
	assert(!command_left);
}

static void configure(uint8_t choice)
{
	const char *const *setup = setups[choice % 4 % ARRAY_SIZE(setups)];
	static char password_key[64];
	bool first = !loop;

	if (first) {
		int fd = memfd_create("password", 0);

		dprintf(fd, PASSWORD);
		snprintf(password_key, sizeof(password_key), "password_file = /dev/fd/%d", fd);
		daemon_init(&bscd_schemas);
		loop_init();
		log_set_level(LEVEL_ERROR);
	}
	has_password = choice & 8;
	snprintf(configuration, sizeof(configuration),
		 "[line]\ntty = /nonexistent/0\n%s[console]\nservice = console\nlines = line\n"
		 "tty = /nonexistent/2\ndialect = %s\n%s",
		 setup[1], setup[0], has_password ? password_key : "");
	daemon_load("fuzz", &errors);
	if (first)
		daemon_start();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct fuzz_input input = { data, size };
	uint8_t choice = fuzz_byte(&input);
	const struct config_section *own;
	struct console_settings settings;
	bool telnet = choice & 4;
	struct console *console;
	int ends[2];

	configure(choice);
	own = config_find(daemon_config(), section.name);
	settings = *(struct console_settings *)own->settings;
	section.service = service_of(own);
	memset(counters, 0, sizeof(counters));
	log_source_init(&section.log, section.name);
	console = section.service->start(&section, &settings);

	data = fuzz_bytes(&input, INPUT_MAX, &size);
	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends) ||
	    write(ends[1], data, size) != size)
		abort();
	if (telnet)
		session_open(console, connection_new(ends[0], "fuzz"), NULL);
	else
		session_open(console, NULL, bufferevent_socket_new(loop, ends[0], 0));
	listen_to(ends[1], telnet);

	section.service->stop(console);
	close(ends[1]);
	if (!telnet)
		close(ends[0]);
	event_base_loop(loop, EVLOOP_NONBLOCK);
	log_source_free(&section.log);
	return 0;
}
