// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "admin/tls_report.h"
#include "lib/escape.h"
#include "net/tls_port.h"

/* Whatever its bytes, the result is valid JSON and safe on a terminal. */
static json_t *safe_string(const char *string)
{
	char safe[4 * TLS_WHY_MAX];

	return json_string(escape(safe, sizeof(safe), string, strlen(string)));
}

static void add_certificate(json_t *list, const char *role,
			    const struct tls_certificate *certificate)
{
	if (certificate->expires)
		json_array_append_new(list, json_pack("{ss,so,sI}", "role", role, "subject",
						      safe_string(certificate->subject),
						      "expires_ms",
						      certificate->expires * (json_int_t)1000));
}

static json_t *describe_certificates(const struct tls_port *port)
{
	json_t *list = json_array();

	if (port->credentials) {
		add_certificate(list, "own", &port->credentials->own);
		add_certificate(list, "authority", &port->credentials->authority);
	}
	add_certificate(list, "peer", &port->peer);
	return list;
}

static json_t *describe_last_failure(const struct tls_port *port)
{
	const struct tls_failure *failure = &port->last_failure;

	if (!failure->text[0])
		return json_null();
	return json_pack("{ss,so,sI}", "reason", tls_reason_names[failure->reason], "text",
			 safe_string(failure->text), "age_ms",
			 (json_int_t)(loop_now() - port->failed_at));
}

static json_t *describe_port(const struct tls_port *port)
{
	json_t *failures = json_object();

	for (int i = 0; i < TLS_REASONS; i++)
		json_object_set_new(failures, tls_reason_names[i], json_integer(port->failures[i]));
	return json_pack("{ss+,so,so,so}", "port", port->settings.prefix, "tls",
			 "certificates", describe_certificates(port),
			 "failures", failures,
			 "last_failure", describe_last_failure(port));
}

void tls_report_troubles(const char *section, json_t *troubles)
{
	const struct tls_port *port;
	char text[TLS_WHY_MAX];

	TAILQ_FOREACH(port, &tls_ports, next) {
		json_int_t age = port->troubled_at ? loop_now() - port->troubled_at : 0;

		if (!strcmp(port->settings.section, section) && tls_port_trouble(port, text))
			json_array_append_new(troubles,
					      json_pack("{ss,so,sI}", "cause", "bad_certificate",
							"text", safe_string(text), "age_ms", age));
	}
}

json_t *tls_report(const char *section)
{
	const struct tls_port *port;
	json_t *list = json_array();

	TAILQ_FOREACH(port, &tls_ports, next)
		if (!strcmp(port->settings.section, section))
			json_array_append_new(list, describe_port(port));
	return list;
}
