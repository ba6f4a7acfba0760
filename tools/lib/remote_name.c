// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "remote_name.h"

static const char *const prefixes[REMOTE_SCHEMES] = {
	[REMOTE_TCP] = "tcp:",
	[REMOTE_TELNET] = "telnet:",
	[REMOTE_RFC2217] = "rfc2217:",
};

const char *remote_name_split(const char *name, enum remote_scheme *scheme)
{
	for (int i = 0; i < REMOTE_SCHEMES; i++) {
		if (strncasecmp(name, prefixes[i], strlen(prefixes[i])))
			continue;
		if (scheme)
			*scheme = i;
		return name + strlen(prefixes[i]);
	}
	return NULL;
}
