/* SPDX-License-Identifier: GPL-2.0 */
/* These calls look into certificates. Only the files that use GnuTLS include this one. */
#ifndef BSCD_GNUTLS_CERTIFICATE_H
#define BSCD_GNUTLS_CERTIFICATE_H

#include <gnutls/x509.h>

#include "net/tls_layer.h"

void certificate_describe(gnutls_x509_crt_t crt, struct tls_certificate *certificate);
/* Returns whether the peer's certificate has one of the names in the list @allow. */
bool certificate_is_listed(gnutls_session_t session, const char *allow);

/*
 * Verifies the peer's certificate, and describes it in @peer. A server must have the name @server.
 * If @server is NULL, the peer is a client, and must have a name in @allow unless that is empty.
 * Returns 0, or fills in @failure and returns the alert that tells the peer why.
 */
int certificate_verify(gnutls_session_t session, const char *server, const char *allow,
		       struct tls_certificate *peer, struct tls_failure *failure);

#endif
