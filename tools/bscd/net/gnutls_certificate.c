// SPDX-License-Identifier: GPL-2.0
#include <arpa/inet.h>
#include <string.h>

#include "net/gnutls_certificate.h"
#include "net/tls_dates.h"

#define NAMES_TEXT_MAX	128

typedef int get_dn_fn(gnutls_x509_crt_t crt, gnutls_datum_t *dn, unsigned int flags);

static char *dn_text(gnutls_x509_crt_t crt, get_dn_fn *get, char text[TLS_SUBJECT_MAX])
{
	gnutls_datum_t dn = { 0 };

	text[0] = '\0';
	if (get(crt, &dn, 0) >= 0)
		snprintf(text, TLS_SUBJECT_MAX, "%.*s", (int)dn.size, dn.data);
	gnutls_free(dn.data);
	return text;
}

void certificate_describe(gnutls_x509_crt_t crt, struct tls_certificate *certificate)
{
	dn_text(crt, gnutls_x509_crt_get_dn3, certificate->subject);
	certificate->begins = gnutls_x509_crt_get_activation_time(crt);
	certificate->expires = gnutls_x509_crt_get_expiration_time(crt);
}

/* Returns a certificate of the peer's chain, which the caller frees, or NULL past the last. */
static gnutls_x509_crt_t peer_certificate(gnutls_session_t session, unsigned int index)
{
	unsigned int count = 0;
	const gnutls_datum_t *chain = gnutls_certificate_get_peers(session, &count);
	gnutls_x509_crt_t crt;

	if (!chain || index >= count || gnutls_x509_crt_init(&crt))
		return NULL;
	if (!gnutls_x509_crt_import(crt, &chain[index], GNUTLS_X509_FMT_DER))
		return crt;
	gnutls_x509_crt_deinit(crt);
	return NULL;
}

/* A name with a NUL in it could pass for a shorter one, so it is not a name. */
static bool is_whole(const char *name, size_t len)
{
	return len && strnlen(name, len) == len;
}

/*
 * Calls @visit for each of a certificate's DNS names and addresses, and for its common name if it
 * has no DNS name. It stops and returns true as soon as @visit returns true.
 */
static bool walk_names(gnutls_x509_crt_t crt, bool (*visit)(const char *name, void *arg), void *arg)
{
	char name[ADDRESS_HOST_MAX + 1], address[INET6_ADDRSTRLEN];
	bool has_dns_name = false;
	size_t len;

	for (unsigned int i = 0;; i++) {
		unsigned int type = 0;
		int got;

		len = sizeof(name);
		got = gnutls_x509_crt_get_subject_alt_name2(crt, i, name, &len, &type, NULL);
		if (got == GNUTLS_E_REQUESTED_DATA_NOT_AVAILABLE)
			break;
		if (got < 0 && got != GNUTLS_E_SHORT_MEMORY_BUFFER)
			return false;
		has_dns_name |= type == GNUTLS_SAN_DNSNAME;
		if (got == GNUTLS_SAN_DNSNAME && is_whole(name, len) && visit(name, arg))
			return true;
		if (got == GNUTLS_SAN_IPADDRESS && (len == 4 || len == 16) &&
		    visit(inet_ntop(len == 4 ? AF_INET : AF_INET6, name, address, sizeof(address)),
			  arg))
			return true;
	}
	len = sizeof(name);
	return !has_dns_name &&
	       !gnutls_x509_crt_get_dn_by_oid(crt, GNUTLS_OID_X520_COMMON_NAME, 0, 0, name, &len) &&
	       is_whole(name, len) && visit(name, arg);
}

static bool in_list(const char *name, void *arg)
{
	const char *list = *(const char **)arg;
	char item[ADDRESS_HOST_MAX];

	while (key_next_item(&list, item, sizeof(item)) > 0)
		if (!strcasecmp(item, name))
			return true;
	return false;
}

static bool append_name(const char *name, void *arg)
{
	char *text = arg;
	size_t used = strlen(text);

	return used + snprintf(text + used, NAMES_TEXT_MAX - used, "%s%s", used ? ", " : "",
			       name) >= NAMES_TEXT_MAX;
}

static const char *names_text(gnutls_x509_crt_t crt, char text[NAMES_TEXT_MAX])
{
	text[0] = '\0';
	walk_names(crt, append_name, text);
	return text[0] ? text : "nothing";
}

bool certificate_is_listed(gnutls_session_t session, const char *allow)
{
	gnutls_x509_crt_t crt = peer_certificate(session, 0);
	bool listed = crt && walk_names(crt, in_list, &allow);

	gnutls_x509_crt_deinit(crt);
	return listed;
}

/* Names the certificate that is out of date. If it is none of the peer's, it is in tls_ca. */
static void blame_date(gnutls_session_t session, struct tls_failure *failure)
{
	struct tls_certificate certificate;
	char text[TLS_DATE_FAULT_MAX];
	gnutls_x509_crt_t crt;

	for (unsigned int i = 0; (crt = peer_certificate(session, i)); i++) {
		certificate_describe(crt, &certificate);
		gnutls_x509_crt_deinit(crt);
		if (tls_date_fault(&certificate, text)) {
			tls_fail(failure, TLS_EXPIRED, "its %scertificate \"%s\" %s",
				 i ? "authority's " : "", certificate.subject, text);
			return;
		}
	}
	tls_fail(failure, TLS_EXPIRED, "the certificate of its authority in tls_ca is out of date");
}

static const char *flaw_text(unsigned int status, bool is_server)
{
	if (status & GNUTLS_CERT_PURPOSE_MISMATCH)
		return is_server ? "is not meant for a server (extendedKeyUsage)" :
				   "is not meant for a client (extendedKeyUsage)";
	if (status & GNUTLS_CERT_INSECURE_ALGORITHM)
		return "relies on a key or a signature that is too weak";
	if (status & (GNUTLS_CERT_SIGNER_NOT_CA | GNUTLS_CERT_SIGNER_CONSTRAINTS_FAILURE))
		return "is from an issuer that has no right to sign it";
	if (status & GNUTLS_CERT_SIGNATURE_FAILURE)
		return "was not signed by the authority in tls_ca that it names";
	return "cannot be verified";
}

static int verify_chain(gnutls_session_t session, gnutls_x509_crt_t crt, bool is_server,
			const char *subject, struct tls_failure *failure)
{
	gnutls_typed_vdata_st purpose = {
		.type = GNUTLS_DT_KEY_PURPOSE_OID,
		.data = (void *)(is_server ? GNUTLS_KP_TLS_WWW_SERVER : GNUTLS_KP_TLS_WWW_CLIENT),
	};
	char issuer[TLS_SUBJECT_MAX];
	unsigned int status;

	if (gnutls_certificate_verify_peers(session, &purpose, 1, &status))
		status = GNUTLS_CERT_INVALID;
	if (!status)
		return 0;
	if (status & GNUTLS_CERT_SIGNER_NOT_FOUND) {
		tls_fail(failure, TLS_UNTRUSTED,
			 "its certificate \"%s\" is from an authority that is not in tls_ca: \"%s\"",
			 subject, dn_text(crt, gnutls_x509_crt_get_issuer_dn3, issuer));
		return GNUTLS_A_UNKNOWN_CA;
	}
	if (status & (GNUTLS_CERT_EXPIRED | GNUTLS_CERT_NOT_ACTIVATED)) {
		blame_date(session, failure);
		return GNUTLS_A_CERTIFICATE_EXPIRED;
	}
	tls_fail(failure, TLS_UNTRUSTED, "its certificate \"%s\" %s", subject,
		 flaw_text(status, is_server));
	return GNUTLS_A_BAD_CERTIFICATE;
}

static int verify_name(gnutls_x509_crt_t crt, const char *server, const char *allow,
		       struct tls_failure *failure)
{
	char names[NAMES_TEXT_MAX];

	if (server && !gnutls_x509_crt_check_hostname(crt, server)) {
		tls_fail(failure, TLS_WRONG_NAME,
			 "its certificate is not for %.100s, but for %s; see tls_name", server,
			 names_text(crt, names));
		return GNUTLS_A_BAD_CERTIFICATE;
	}
	if (!server && allow[0] && !walk_names(crt, in_list, &allow)) {
		tls_fail(failure, TLS_WRONG_NAME,
			 "its certificate is for no name in tls_allow, but for %s",
			 names_text(crt, names));
		return GNUTLS_A_ACCESS_DENIED;
	}
	return 0;
}

int certificate_verify(gnutls_session_t session, const char *server, const char *allow,
		       struct tls_certificate *peer, struct tls_failure *failure)
{
	gnutls_x509_crt_t crt = peer_certificate(session, 0);
	int alert;

	if (!crt) {
		tls_fail(failure, TLS_NO_CERTIFICATE, "it sent no certificate that can be read");
		return GNUTLS_A_BAD_CERTIFICATE;
	}
	certificate_describe(crt, peer);
	alert = verify_chain(session, crt, server, peer->subject, failure) ?:
		verify_name(crt, server, allow, failure);
	gnutls_x509_crt_deinit(crt);
	return alert;
}
