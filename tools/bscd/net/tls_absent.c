// SPDX-License-Identifier: GPL-2.0
/*
 * This file takes the place of gnutls_*.c in a build with TLS=off. Such a build refuses every key
 * of TLS, so none of these functions is ever called.
 */
#include <stdlib.h>

#include "net/tls_layer.h"

const bool tls_built;

struct tls_credentials *tls_credentials_read(const struct tls_settings *settings,
					     struct tls_file_fault *fault)
{
	abort();
}

void tls_credentials_put(struct tls_credentials *credentials)
{
	abort();
}

struct layer *tls_layer_new(struct layer *lower, struct tls_credentials *credentials,
			    const struct tls_settings *settings, const char *server,
			    tls_allow_fn *allow)
{
	abort();
}

enum tls_progress tls_layer_handshake(struct layer *layer)
{
	abort();
}

const struct tls_failure *tls_layer_failure(struct layer *layer)
{
	abort();
}

const struct tls_certificate *tls_layer_peer(struct layer *layer)
{
	abort();
}

const char *tls_layer_version(struct layer *layer)
{
	abort();
}
