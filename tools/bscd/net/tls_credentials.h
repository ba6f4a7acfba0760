/* SPDX-License-Identifier: GPL-2.0 */
/* Credentials are a port's certificate, private key and authorities, as read from its files. */
#ifndef BSCD_TLS_CREDENTIALS_H
#define BSCD_TLS_CREDENTIALS_H

#include <time.h>

#include "net/tls_keys.h"

#define TLS_FILE_MAX	(1024 * 1024)
#define TLS_SUBJECT_MAX	128
#define TLS_WHY_MAX	400

/* This is what the status says of a certificate. @subject may hold any byte but NUL. */
struct tls_certificate {
	char subject[TLS_SUBJECT_MAX];
	time_t begins, expires;
};

/**
 * struct tls_credentials - shared by a port and its connections, and never changed
 * @users: how many of those there are
 * @own: of the certificates in tls_cert, the one that expires first; all zero without that key
 * @authority: of those in tls_ca, the one that expires last; all zero without that key
 * @handle: GnuTLS's form of them
 * @priorities: the versions and ciphers to use them with, which all credentials share
 */
struct tls_credentials {
	unsigned int users;
	struct tls_certificate own, authority;
	void *handle, *priorities;
};

/* This says which file is wrong. @key has no prefix, and @text begins with the file's name. */
struct tls_file_fault {
	const char *key;
	char text[TLS_WHY_MAX];
};

/*
 * Reads the files, which can wait for a disk. It returns NULL, and fills in @fault, if they cannot
 * be used. It does not look at their dates.
 */
struct tls_credentials *tls_credentials_read(const struct tls_settings *settings,
					     struct tls_file_fault *fault);
/* Drops one user. @credentials may be NULL. */
void tls_credentials_put(struct tls_credentials *credentials);

#endif
