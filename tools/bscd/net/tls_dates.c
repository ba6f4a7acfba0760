// SPDX-License-Identifier: GPL-2.0
#include "net/tls_dates.h"

const char *tls_date_fault(const struct tls_certificate *certificate, char text[TLS_DATE_FAULT_MAX])
{
	time_t now = time(NULL);
	struct tm utc;

	if (now > certificate->expires && gmtime_r(&certificate->expires, &utc))
		strftime(text, TLS_DATE_FAULT_MAX, "expired on %F %T UTC", &utc);
	else if (now < certificate->begins && gmtime_r(&certificate->begins, &utc))
		strftime(text, TLS_DATE_FAULT_MAX,
			 "is not valid until %F %T UTC (is this machine's clock right?)", &utc);
	else
		return NULL;
	return text;
}

static bool file_in_date(const struct tls_certificate *certificate, const char *key,
			 const char *path, struct tls_file_fault *fault)
{
	char text[TLS_DATE_FAULT_MAX];

	if (!path[0] || !tls_date_fault(certificate, text))
		return true;
	fault->key = key;
	snprintf(fault->text, sizeof(fault->text), "%.150s: the certificate \"%s\" %s", path,
		 certificate->subject, text);
	return false;
}

bool tls_in_date(const struct tls_credentials *credentials, const struct tls_settings *settings,
		 struct tls_file_fault *fault)
{
	return file_in_date(&credentials->own, "tls_cert", settings->cert, fault) &&
	       file_in_date(&credentials->authority, "tls_ca", settings->ca, fault);
}
