// SPDX-License-Identifier: GPL-2.0
/* These keys say where a service listens and connects. */
#include "config/config.h"
#include "net/endpoint.h"

static const struct key *all_keys(void)
{
	static const struct key table[] = {
		{ KEY_CONNECT("connect", struct endpoint_settings, connect) },
		{ KEY_LISTEN("listen", struct endpoint_settings, listen) },
		{ KEY_ALLOW("allow", struct endpoint_settings, allow), .live = true },
		{ KEY_GROUP("", struct endpoint_settings, tls, tls_keys) },
		{ }
	};

	return table;
}

static const struct key *passive_keys(void)
{
	static const struct key table[] = {
		{ KEY_LISTEN("listen", struct endpoint_settings, listen) },
		{ KEY_ALLOW("allow", struct endpoint_settings, allow), .live = true },
		{ KEY_GROUP("", struct endpoint_settings, tls, tls_listen_keys) },
		{ }
	};

	return table;
}

static void check_endpoint(struct config_check *check, void *field)
{
	struct endpoint_settings *settings = field;
	char needs[KEY_NAME_MAX + sizeof("listen")];

	address_claim(check, "listen", &settings->listen);
	if (settings->allow.count && !settings->listen.port)
		config_mistake(check, "allow", "%sallow has no effect without %slisten",
			       check->prefix, check->prefix);
	snprintf(needs, sizeof(needs), "%slisten", check->prefix);
	tls_check(check, &settings->tls, settings->listen.port, settings->connect.port, needs);
}

const struct key_group endpoint_keys = { all_keys, check_endpoint };
const struct key_group listen_keys = { passive_keys, check_endpoint };
