/* SPDX-License-Identifier: GPL-2.0 */
/* A port of a terminal server is named SCHEME:HOST:PORT. The scheme says how to talk to it. */
#ifndef BSC_LIB_REMOTE_NAME_H
#define BSC_LIB_REMOTE_NAME_H

#define REMOTE_NAME_FORMS "tcp:HOST:PORT, telnet:HOST:PORT or rfc2217:HOST:PORT"

enum remote_scheme { REMOTE_TCP, REMOTE_TELNET, REMOTE_RFC2217, REMOTE_SCHEMES };

/*
 * Returns what follows the scheme of @name, which may be in any letter case, or NULL if it has
 * none. Stores the scheme in @scheme, unless that is NULL.
 */
const char *remote_name_split(const char *name, enum remote_scheme *scheme);

#endif
