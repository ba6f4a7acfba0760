// SPDX-License-Identifier: GPL-2.0
/* The command line, signals, and the order of starting and stopping. */
#include <getopt.h>
#include <malloc.h>
#include <signal.h>
#include <stdlib.h>

#include "admin/daemon.h"
#include "admin/reload.h"
#include "base/descriptors.h"
#include "base/job.h"
#include "base/log_writer.h"
#include "base/notify.h"
#include "journal/journal.h"
#include "line/port.h"
#include "net/connection.h"
#include "net/tls_port.h"
#include "section/section.h"
#include "services.h"

#define DEFAULT_FILE	"/etc/bsc/bscd.conf"
#define EXIT_USAGE	2
/* Long enough for a connection that is closing to be reset, rather than cut short */
#define STOP_MS		(CONNECTION_LINGER_MS + 500)
#define MMAP_THRESHOLD	(128 * 1024)

static const char usage[] =
	"Usage: bscd [-c FILE] [--check]\n"
	"Serves SECS-I and bisync lines, in the foreground, and logs to standard error.\n"
	"\n"
	"  -c, --config FILE  the configuration (default: " DEFAULT_FILE ")\n"
	"      --check        only validate it, and the certificates that it names\n"
	"  -h, --help         show this\n"
	"  -V, --version      show the version\n"
	"\n"
	"SIGHUP reloads the configuration. See bscd(8) and bscd.conf(5).\n";

static unsigned int reloads;
static bool stopping;

static void print_mistake(const char *message, void *unused)
{
	fprintf(stderr, "%s\n", message);
}

/* The service manager is told when the last reload that it asked for has ended. */
static void reloaded(const struct reload_outcome *outcome, void *unused)
{
	if (!--reloads && !stopping)
		notify("READY=1");
}

static void on_signal(evutil_socket_t number, short what, void *unused)
{
	if (number != SIGHUP) {
		event_base_loopbreak(loop);
		return;
	}
	notify_reloading();
	reloads += reload_start(reloaded, NULL);
}

static void prepare_process(void)
{
	descriptors_init();
	/* Memory for a long message goes back when it has passed; short-lived threads keep none. */
	mallopt(M_MMAP_THRESHOLD, MMAP_THRESHOLD);
	mallopt(M_ARENA_MAX, 1);
	signal(SIGPIPE, SIG_IGN);
}

static void run(void)
{
	static const int numbers[] = { SIGHUP, SIGINT, SIGTERM };
	static struct event signals[ARRAY_SIZE(numbers)];

	prepare_process();
	loop_init();
	job_init();
	journal_init();
	notify_init();
	for (size_t i = 0; i < ARRAY_SIZE(numbers); i++) {
		evsignal_assign(&signals[i], loop, numbers[i], on_signal, NULL);
		loop_watch(&signals[i], true);
	}

	daemon_start();
	log_info(NULL, "version " BSC_VERSION " is ready");
	notify("READY=1");
	event_base_dispatch(loop);

	loop_watch(&signals[0], false);
	signal(SIGHUP, SIG_IGN);
	stopping = true;
	notify("STOPPING=1");
	log_info(NULL, "stopping");
	job_hurry();
	daemon_stop();
	journal_close();
	loop_drain(STOP_MS);
	log_info(NULL, "stopped");
	log_writer_flush();
}

int main(int argc, char **argv)
{
	static const struct option options[] = {
		{ "config", required_argument, NULL, 'c' },
		{ "check", no_argument, NULL, 'k' },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
		{ }
	};
	struct config_errors errors = { .report = print_mistake };
	const char *path = DEFAULT_FILE;
	bool check = false;
	int option;

	while ((option = getopt_long(argc, argv, "c:hV", options, NULL)) != -1) {
		switch (option) {
		case 'c':
			path = optarg;
			break;
		case 'k':
			check = true;
			break;
		case 'h':
			fputs(usage, stdout);
			return EXIT_SUCCESS;
		case 'V':
			puts("bscd " BSC_VERSION);
			return EXIT_SUCCESS;
		default:
			fputs(usage, stderr);
			return EXIT_USAGE;
		}
	}
	if (optind < argc) {
		fprintf(stderr, "bscd: a file is named with -c FILE\n");
		return EXIT_USAGE;
	}

	daemon_init(&bscd_schemas);
	/* A bad certificate stops only its own port, so the daemon may start with one. */
	if (!daemon_load(path, &errors) || (check && !tls_check_files(daemon_config(), &errors))) {
		if (errors.count > CONFIG_MISTAKES_MAX)
			fprintf(stderr, "and %u more mistakes\n",
				errors.count - CONFIG_MISTAKES_MAX);
		return EXIT_FAILURE;
	}
	if (check) {
		port_warn_of_placeholders(daemon_config(), &errors);
		printf("%s: no mistakes\n", path);
	} else {
		run();
	}
	return EXIT_SUCCESS;
}
