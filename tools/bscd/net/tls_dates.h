/* SPDX-License-Identifier: GPL-2.0 */
/* These calls compare a certificate's dates with this machine's clock. */
#ifndef BSCD_TLS_DATES_H
#define BSCD_TLS_DATES_H

#include "net/tls_credentials.h"

#define TLS_DATE_FAULT_MAX 96

/* Returns NULL, or fills @text with a phrase such as "expired on 2020-01-01 00:00:00 UTC". */
const char *tls_date_fault(const struct tls_certificate *certificate,
			   char text[TLS_DATE_FAULT_MAX]);
/* Returns whether the credentials are in date. If they are not, it fills in @fault. */
bool tls_in_date(const struct tls_credentials *credentials, const struct tls_settings *settings,
		 struct tls_file_fault *fault);

#endif
