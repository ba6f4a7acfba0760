// SPDX-License-Identifier: GPL-2.0
/* These keys say where a service listens and connects. */
#include "config/config.h"
#include "net/endpoint.h"

static const struct key keys[] = {
	{ KEY_CONNECT("connect", struct endpoint_settings, connect) },
	{ KEY_LISTEN("listen", struct endpoint_settings, listen) },
	{ KEY_ALLOW("allow", struct endpoint_settings, allow), .live = true },
	{ }
};

static const struct key *all_keys(void)
{
	return keys;
}

static const struct key *passive_keys(void)
{
	return keys + 1;
}

static void check_endpoint(struct config_check *check, void *field)
{
	const struct endpoint_settings *settings = field;

	address_claim(check, "listen", &settings->listen);
	if (settings->allow.count && !settings->listen.port)
		config_mistake(check, "allow", "%sallow has no effect without %slisten",
			       check->prefix, check->prefix);
}

const struct key_group endpoint_keys = { all_keys, check_endpoint };
const struct key_group listen_keys = { passive_keys, check_endpoint };
