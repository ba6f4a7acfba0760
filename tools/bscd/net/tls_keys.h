/* SPDX-License-Identifier: GPL-2.0 */
/* These keys turn TLS on for a port, and say whom it trusts. */
#ifndef BSCD_TLS_KEYS_H
#define BSCD_TLS_KEYS_H

#include "config/config.h"
#include "net/address.h"

#define TLS_PATH_MAX	256
#define TLS_PREFIX_MAX	16

/**
 * struct tls_use - what a section's settings hold of a port's TLS; all zero if it has none
 * @section: with @prefix, this names the port. tls_check() fills both in.
 * @prefix: what stands before the keys, such as "tty_"
 * @cert: tls_cert is given. Adding or removing a file's key restarts the section, but giving it
 *	another path does not.
 * @key: tls_key is given
 * @ca: tls_ca is given
 * @name: tls_name is given
 * @allow: a digest of tls_allow, by which a reload notices that it has changed
 *
 * The values themselves are in a struct tls_settings, so that they cost other ports no memory.
 */
struct tls_use {
	char section[CONFIG_NAME_MAX], prefix[TLS_PREFIX_MAX];
	bool cert, key, ca, name;
	uint64_t allow;
};

/**
 * struct tls_settings - the values of a port's keys, which are empty if they were not given
 * @cert: the file with our certificate, and then those of any intermediate authorities
 * @key: the file with its private key
 * @ca: the file with the authorities that we trust
 * @allow: a listener's list of the names that it admits, as key_next_item() reads it
 * @name: what the server's certificate must say, if that is not the host in its address
 * @section: the name of the port's section
 * @prefix: what stands before the port's keys in that section, such as "tty_"
 */
struct tls_settings {
	char cert[TLS_PATH_MAX], key[TLS_PATH_MAX], ca[TLS_PATH_MAX];
	char allow[CONFIG_LINE_MAX];
	char name[ADDRESS_HOST_MAX];
	char section[CONFIG_NAME_MAX], prefix[TLS_PREFIX_MAX];
};

/* This is false in a build with TLS=off. */
extern const bool tls_built;

/* These groups fill a struct tls_use. The group that holds one must call tls_check(). */
extern const struct key_group tls_keys, tls_listen_keys, tls_connect_keys;

/*
 * Reports keys that would leave a port less protected than they suggest. @listens and @connects say
 * what the port does, and @needs names the setting without which it does neither.
 */
void tls_check(struct config_check *check, struct tls_use *use, bool listens, bool connects,
	       const char *needs);

static inline bool tls_is_on(const struct tls_use *use)
{
	return use->section[0];
}

/* Calls @visit for each port of a validated section that has TLS. */
typedef void tls_visit_fn(const struct config_section *section, const struct tls_settings *settings,
			  void *arg);
void tls_settings_walk(const struct config_section *section, tls_visit_fn *visit, void *arg);

#endif
