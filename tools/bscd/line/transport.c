// SPDX-License-Identifier: GPL-2.0
/* This file lists the transports. */
#include <stdio.h>
#include <string.h>

#include "line/transport.h"

static const struct transport_ops *const transports[] = {
	&transport_tty,
	&transport_tcp,
	&transport_telnet,
	&transport_rfc2217,
};

const struct transport_ops *transport_find(const char *tty)
{
	for (size_t i = 0; i < ARRAY_SIZE(transports); i++)
		if (!strncasecmp(tty, transports[i]->scheme, strlen(transports[i]->scheme)))
			return transports[i];
	return NULL;
}

const struct transport_ops *transport_of(const struct port_settings *settings)
{
	return settings->local.sync ? &transport_synclink : transport_find(settings->tty);
}

bool transport_refuse(char why[KEY_WHY_MAX])
{
	key_refuse(why, "expected %s", transports[0]->example);
	for (size_t i = 1; i < ARRAY_SIZE(transports); i++) {
		size_t used = strlen(why);

		snprintf(why + used, KEY_WHY_MAX - used, ", or %s", transports[i]->example);
	}
	return false;
}
