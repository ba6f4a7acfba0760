// SPDX-License-Identifier: GPL-2.0
/* This file reads certificates and keys, as PEM or as DER. It runs on a thread. */
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/alloc.h"
#include "lib/textfile.h"
#include "net/gnutls_certificate.h"

/* This narrows the system's own choice of versions and ciphers. */
#define PRIORITIES "-VERS-SSL3.0:-VERS-TLS1.0:-VERS-TLS1.1"

const bool tls_built = true;

/* Starting GnuTLS can wait for the kernel's random numbers, so put it off until it is needed. */
GNUTLS_SKIP_GLOBAL_INIT

/* A key such as tls_cert names this file. Reading it fills in @data and @format, or @fault. */
struct file {
	const char *key, *path;
	struct tls_file_fault *fault;
	gnutls_datum_t data;
	gnutls_x509_crt_fmt_t format;
};

struct chain {
	gnutls_x509_crt_t *list;
	unsigned int count;
};

static gnutls_priority_t priorities;
static int start_error;

static void start_gnutls(void)
{
	start_error = gnutls_global_init() ?:
		      gnutls_priority_init2(&priorities, PRIORITIES, NULL,
					    GNUTLS_PRIORITY_INIT_DEF_APPEND);
}

__printf(2, 3)
static bool refuse(const struct file *file, const char *format, ...)
{
	struct tls_file_fault *fault = file->fault;
	int used = snprintf(fault->text, sizeof(fault->text), "%.150s: ", file->path);
	va_list args;

	fault->key = file->key;
	va_start(args, format);
	vsnprintf(fault->text + used, sizeof(fault->text) - used, format, args);
	va_end(args);
	return false;
}

/* The file may hold a private key, which must not linger in freed memory. */
static void forget(struct file *file)
{
	if (file->data.data)
		explicit_bzero(file->data.data, file->data.size);
	free(file->data.data);
}

/* PEM is text, which Windows may have saved with a byte-order mark or as UTF-16. */
static void choose_format(struct file *file)
{
	char *text = textfile_decode(file->data.data, file->data.size);

	file->format = strstr(text, "-----BEGIN ") ? GNUTLS_X509_FMT_PEM : GNUTLS_X509_FMT_DER;
	if (file->format == GNUTLS_X509_FMT_PEM) {
		forget(file);
		file->data = (gnutls_datum_t){ (void *)text, strlen(text) };
	} else {
		explicit_bzero(text, strlen(text));
		free(text);
	}
}

/* A pipe or a device could keep the thread for ever, so only a regular file is read. */
static bool read_file(struct file *file)
{
	int fd = open(file->path, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
	struct stat st;
	size_t len = 0;

	if (fd < 0 && errno == EACCES)
		return refuse(file, "user %u may not read it; see TLS in bscd.conf(5)", geteuid());
	if (fd < 0)
		return refuse(file, "cannot read it: %m");
	if (!fstat(fd, &st) && !S_ISREG(st.st_mode)) {
		refuse(file, "it is not a regular file");
	} else {
		file->data.data = textfile_read_fd(fd, TLS_FILE_MAX, &len);
		if (!file->data.data)
			refuse(file, "cannot read it: %m");
	}
	close(fd);
	if (!file->data.data)
		return false;
	file->data.size = len;
	choose_format(file);
	return true;
}

static void chain_free(struct chain *chain)
{
	for (unsigned int i = 0; i < chain->count; i++)
		gnutls_x509_crt_deinit(chain->list[i]);
	gnutls_free(chain->list);
}

static bool read_chain(struct file *file, struct chain *chain)
{
	int err;

	if (!read_file(file))
		return false;
	err = gnutls_x509_crt_list_import2(&chain->list, &chain->count, &file->data, file->format,
					   0);
	forget(file);
	if (err >= 0 && chain->count)
		return true;
	*chain = (struct chain){ 0 };
	return refuse(file, "expected certificates as PEM, or one as DER (%s)",
		      gnutls_strerror(err));
}

/* Describes the certificate that expires first, or the one that expires @last. */
static void describe_chain(const struct chain *chain, bool last, struct tls_certificate *chosen)
{
	for (unsigned int i = 0; i < chain->count; i++) {
		struct tls_certificate one;

		certificate_describe(chain->list[i], &one);
		if (!i || (last ? one.expires > chosen->expires : one.expires < chosen->expires))
			*chosen = one;
	}
}

static bool read_key(struct file *file, gnutls_x509_privkey_t key)
{
	int err;

	if (!read_file(file))
		return false;
	err = gnutls_x509_privkey_import2(key, &file->data, file->format, NULL, 0);
	if (err && memmem(file->data.data, file->data.size, "ENCRYPTED", strlen("ENCRYPTED")))
		err = GNUTLS_E_DECRYPTION_FAILED;
	forget(file);
	if (err == GNUTLS_E_DECRYPTION_FAILED)
		return refuse(file, "the key has a passphrase; remove that with openssl pkey");
	return !err ||
	       refuse(file, "expected a private key as PEM or DER (%s)", gnutls_strerror(err));
}

static bool load_own(struct tls_credentials *credentials, const struct tls_settings *settings,
		     struct tls_file_fault *fault)
{
	struct file cert_file = { "tls_cert", settings->cert, fault };
	struct file key_file = { "tls_key", settings->key, fault };
	gnutls_x509_privkey_t key;
	struct chain chain = { 0 };
	bool good;

	must(gnutls_x509_privkey_init(&key) ? NULL : key);
	good = read_chain(&cert_file, &chain) && read_key(&key_file, key);
	if (good) {
		int err = gnutls_certificate_set_x509_key(credentials->handle, chain.list,
							  chain.count, key);

		describe_chain(&chain, false, &credentials->own);
		if (err == GNUTLS_E_CERTIFICATE_KEY_MISMATCH)
			good = refuse(&key_file, "it is not the key of the first certificate in %s",
				      settings->cert);
		else if (err < 0)
			good = refuse(&cert_file, "%s", gnutls_strerror(err));
	}
	chain_free(&chain);
	gnutls_x509_privkey_deinit(key);
	return good;
}

static bool load_authorities(struct tls_credentials *credentials,
			     const struct tls_settings *settings, struct tls_file_fault *fault)
{
	struct file file = { "tls_ca", settings->ca, fault };
	struct chain chain = { 0 };
	int added;

	if (!read_chain(&file, &chain))
		return false;
	describe_chain(&chain, true, &credentials->authority);
	added = gnutls_certificate_set_x509_trust(credentials->handle, chain.list, chain.count);
	chain_free(&chain);
	return added > 0 || refuse(&file, "none of its certificates can be used");
}

struct tls_credentials *tls_credentials_read(const struct tls_settings *settings,
					     struct tls_file_fault *fault)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;
	gnutls_certificate_credentials_t handle;
	struct tls_credentials *credentials;

	pthread_once(&once, start_gnutls);
	if (start_error) {
		fault->key = settings->cert[0] ? "tls_cert" : "tls_ca";
		snprintf(fault->text, sizeof(fault->text), "GnuTLS cannot start: %s",
			 gnutls_strerror(start_error));
		return NULL;
	}
	credentials = zalloc(sizeof(*credentials));
	credentials->users = 1;
	must(gnutls_certificate_allocate_credentials(&handle) ? NULL : handle);
	credentials->handle = handle;
	credentials->priorities = priorities;
	if ((!settings->cert[0] || load_own(credentials, settings, fault)) &&
	    (!settings->ca[0] || load_authorities(credentials, settings, fault)))
		return credentials;
	tls_credentials_put(credentials);
	return NULL;
}

void tls_credentials_put(struct tls_credentials *credentials)
{
	if (!credentials || --credentials->users)
		return;
	gnutls_certificate_free_credentials(credentials->handle);
	free(credentials);
}
