// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>
#include <string.h>

#include "base/job.h"
#include "lib/alloc.h"
#include "net/tls_dates.h"
#include "net/tls_port.h"
#include "section/section.h"

/* The system's clock can be set at any time, so the certificates' dates are checked this often. */
#define CALENDAR_MS (60 * 1000)

/* A reading is the job that reads a port's files. @port is NULL once the port has been freed. */
struct tls_reading {
	struct job job;
	struct tls_port *port;
	struct tls_settings settings;
	struct tls_credentials *credentials;
	struct tls_file_fault fault;
};

struct tls_port_list tls_ports = TAILQ_HEAD_INITIALIZER(tls_ports);

const char *const tls_reason_names[TLS_REASONS] = {
	[TLS_NOT_TLS] = "not_tls",
	[TLS_NO_CERTIFICATE] = "no_certificate",
	[TLS_UNTRUSTED] = "untrusted",
	[TLS_EXPIRED] = "expired",
	[TLS_WRONG_NAME] = "wrong_name",
	[TLS_REJECTED] = "rejected",
	[TLS_PROTOCOL] = "protocol",
	[TLS_LEFT] = "left",
	[TLS_TIMEOUT] = "timeout",
	[TLS_CROWDED] = "crowded",
	[TLS_NO_FILES] = "no_files",
};

static void start_reading(struct tls_port *port);

struct tls_port *tls_port_find(const char *section, const char *prefix)
{
	struct tls_port *port;

	TAILQ_FOREACH(port, &tls_ports, next)
		if (!strcmp(port->settings.section, section) &&
		    !strcmp(port->settings.prefix, prefix))
			break;
	return port;
}

bool tls_port_trouble(const struct tls_port *port, char text[TLS_WHY_MAX])
{
	struct tls_file_fault fault = port->fault;
	const char *outcome = port->credentials ? " (the old files stay in use)" : " (retrying)";

	if (!fault.key) {
		if (!port->credentials || tls_in_date(port->credentials, &port->source, &fault))
			return false;
		outcome = "";
	}
	snprintf(text, TLS_WHY_MAX, "%.16s%.8s: %.340s%s", port->settings.prefix, fault.key,
		 fault.text, outcome);
	return true;
}

static void log_trouble(struct tls_port *port)
{
	char text[TLS_WHY_MAX];

	port->troubled_at = tls_port_trouble(port, text) ? loop_now() : 0;
	if (port->troubled_at)
		log_error(section_find(port->settings.section), "%s", text);
}

static void check_calendar(void *arg)
{
	struct tls_port *port = arg;
	char text[TLS_WHY_MAX];

	if (!port->troubled_at || !tls_port_trouble(port, text))
		log_trouble(port);
	timer_start(&port->calendar, CALENDAR_MS);
}

/*
 * Files that are out of date are taken only if we have nothing better. The clock may be what is
 * wrong, and it is for the peer to judge.
 */
static bool is_worth_taking(const struct tls_port *port, struct tls_reading *reading)
{
	struct tls_file_fault unused;

	if (!reading->credentials)
		return false;
	return !port->credentials || !tls_in_date(port->credentials, &port->source, &unused) ||
	       tls_in_date(reading->credentials, &reading->settings, &reading->fault);
}

static void take_files(struct tls_port *port, struct tls_reading *reading)
{
	const struct tls_settings *settings = &reading->settings;

	tls_credentials_put(port->credentials);
	port->credentials = reading->credentials;
	reading->credentials = NULL;
	port->source = *settings;
	port->fault = (struct tls_file_fault){ 0 };
	log_info(section_find(settings->section), "read the files of %s%s", settings->prefix,
		 settings->cert[0] ? "tls_cert" : "tls_ca");
	log_trouble(port);
	timer_start(&port->calendar, CALENDAR_MS);
}

static void keep_old_files(struct tls_port *port, const struct tls_file_fault *fault)
{
	bool repeated = !port->credentials && !strcmp(port->fault.text, fault->text);

	port->fault = *fault;
	if (!repeated)
		log_trouble(port);
	if (!port->credentials)
		timer_start(&port->timer, TLS_RETRY_MS);
}

static void read_work(struct job *job)
{
	struct tls_reading *reading = container_of(job, struct tls_reading, job);

	reading->credentials = tls_credentials_read(&reading->settings, &reading->fault);
}

static void read_done(struct job *job)
{
	struct tls_reading *reading = container_of(job, struct tls_reading, job);
	struct tls_port *port = reading->port;

	if (port) {
		port->reading = NULL;
		timer_stop(&port->timer);
		if (port->stale)
			start_reading(port);
		else if (is_worth_taking(port, reading))
			take_files(port, reading);
		else
			keep_old_files(port, &reading->fault);
	}
	tls_credentials_put(reading->credentials);
	free(reading);
}

/* A port has one job at a time, so a disk that hangs does not gather threads. */
static void start_reading(struct tls_port *port)
{
	static struct job_pool readings;

	port->stale = port->reading;
	if (port->stale)
		return;
	port->reading = zalloc(sizeof(*port->reading));
	port->reading->port = port;
	port->reading->settings = port->settings;
	port->reading->job.work = read_work;
	port->reading->job.done = read_done;
	port->reading->job.awaited = true;
	port->reading->job.pool = &readings;
	job_start(&port->reading->job);
	timer_start(&port->timer, TLS_READ_MS);
}

static void timer_expired(void *arg)
{
	struct tls_port *port = arg;
	const struct tls_settings *settings = &port->settings;
	uint64_t now = loop_now(), spent;

	if (!port->reading) {
		start_reading(port);
		return;
	}
	/* The wait for a place in the pool is no fault of this port's disk. */
	spent = now - (port->reading->job.started_at ?: now);
	if (spent < TLS_READ_MS) {
		timer_start(&port->timer, TLS_READ_MS - spent);
		return;
	}
	port->fault.key = settings->cert[0] ? "tls_cert" : "tls_ca";
	snprintf(port->fault.text, sizeof(port->fault.text),
		 "the port's files have not been read after %s; is their disk stuck?",
		 DURATION(TLS_READ_MS));
	log_trouble(port);
}

bool tls_port_busy(const struct tls_port *port)
{
	return port->reading && timer_running(&port->timer);
}

bool tls_ports_busy(void)
{
	const struct tls_port *port;

	TAILQ_FOREACH(port, &tls_ports, next)
		if (tls_port_busy(port))
			return true;
	return false;
}

static void port_free(struct tls_port *port)
{
	TAILQ_REMOVE(&tls_ports, port, next);
	if (port->reading)
		port->reading->port = NULL;
	timer_stop(&port->timer);
	timer_stop(&port->calendar);
	tls_credentials_put(port->credentials);
	free(port);
}

/* Old credentials cannot stand in for new ones that have other parts, such as a first tls_ca. */
static bool has_same_parts(const struct tls_settings *a, const struct tls_settings *b)
{
	return !a->cert[0] == !b->cert[0] && !a->ca[0] == !b->ca[0];
}

static void want_port(const struct config_section *section, const struct tls_settings *settings,
		      void *unused)
{
	struct tls_port *port = tls_port_find(settings->section, settings->prefix);

	if (port && !has_same_parts(&port->settings, settings)) {
		port_free(port);
		port = NULL;
	}
	if (!port) {
		port = zalloc(sizeof(*port));
		timer_init(&port->timer, timer_expired, port);
		timer_init(&port->calendar, check_calendar, port);
		TAILQ_INSERT_TAIL(&tls_ports, port, next);
	}
	port->settings = *settings;
	port->wanted = true;
	start_reading(port);
}

void tls_ports_unwant(void)
{
	struct tls_port *port;

	TAILQ_FOREACH(port, &tls_ports, next)
		port->wanted = false;
}

void tls_ports_want(const struct config_section *section)
{
	tls_settings_walk(section, want_port, NULL);
}

void tls_ports_sweep(void)
{
	struct tls_port *port, *next;

	for (port = TAILQ_FIRST(&tls_ports); port; port = next) {
		next = TAILQ_NEXT(port, next);
		if (!port->wanted)
			port_free(port);
	}
}

static void check_port(const struct config_section *section, const struct tls_settings *settings,
		       void *errors)
{
	struct config_check check = {
		.section = section, .prefix = settings->prefix, .errors = errors
	};
	struct tls_file_fault fault;
	struct tls_credentials *credentials = tls_credentials_read(settings, &fault);

	if (!credentials || !tls_in_date(credentials, settings, &fault))
		config_mistake(&check, fault.key, "%s%s: %s", settings->prefix, fault.key,
			       fault.text);
	tls_credentials_put(credentials);
}

bool tls_check_files(const struct config *config, struct config_errors *errors)
{
	const struct config_section *section;
	unsigned int before = errors->count;

	STAILQ_FOREACH(section, &config->sections, next)
		tls_settings_walk(section, check_port, errors);
	return errors->count == before;
}
