// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "config/schema.h"
#include "net/tls_keys.h"

static bool accept_text(const char *text, size_t size, char *why)
{
	if (!tls_built)
		return key_refuse(why, "this bscd was built with TLS=off");
	return strlen(text) < size || key_refuse(why, "expected at most %zu characters", size - 1);
}

static bool parse_file(const struct key *key, const char *text, void *field, char *why)
{
	if (!accept_text(text, TLS_PATH_MAX, why))
		return false;
	*(bool *)field = true;
	return text[0] == '/' || key_refuse(why, "expected a path that starts with /");
}

/* This is the hash FNV-1a. */
static uint64_t digest(const char *text)
{
	uint64_t hash = 0xcbf29ce484222325;

	for (; *text; text++)
		hash = (hash ^ (uint8_t)*text) * 0x100000001b3;
	return hash;
}

/* Returns how many names the list has, or -1 if one of them cannot be a name. */
static int count_names(const char *text)
{
	char name[ADDRESS_HOST_MAX];
	int count = 0, found;

	while ((found = key_next_item(&text, name, sizeof(name)))) {
		if (found < 0 || strpbrk(name, "*="))
			return -1;
		count++;
	}
	return count;
}

static bool parse_allow(const struct key *key, const char *text, void *field, char *why)
{
	if (!accept_text(text, CONFIG_LINE_MAX, why))
		return false;
	*(uint64_t *)field = digest(text);
	return count_names(text) > 0 ||
	       key_refuse(why, "expected names such as mes.example.com, without * or CN=");
}

static bool parse_name(const struct key *key, const char *text, void *field, char *why)
{
	if (!accept_text(text, ADDRESS_HOST_MAX, why))
		return false;
	*(bool *)field = true;
	return count_names(text) == 1 ||
	       key_refuse(why, "expected one name such as mes.example.com, without * or CN=");
}

#define TLS_FILE(member)	KEY_CUSTOM("tls_" #member, struct tls_use, member, parse_file)
#define TLS_KEY(member, fn)	KEY_CUSTOM("tls_" #member, struct tls_use, member, fn), .live = true

static const struct key *all_keys(void)
{
	static const struct key table[] = {
		{ TLS_FILE(cert) }, { TLS_FILE(key) }, { TLS_FILE(ca) },
		{ TLS_KEY(allow, parse_allow) }, { TLS_KEY(name, parse_name) }, { }
	};

	return table;
}

static const struct key *server_keys(void)
{
	static const struct key table[] = {
		{ TLS_FILE(cert) }, { TLS_FILE(key) }, { TLS_FILE(ca) },
		{ TLS_KEY(allow, parse_allow) }, { }
	};

	return table;
}

static const struct key *client_keys(void)
{
	static const struct key table[] = {
		{ TLS_FILE(cert) }, { TLS_FILE(key) }, { TLS_FILE(ca) },
		{ TLS_KEY(name, parse_name) }, { }
	};

	return table;
}

const struct key_group tls_keys = { all_keys };
const struct key_group tls_listen_keys = { server_keys };
const struct key_group tls_connect_keys = { client_keys };

static const char *first_given(const struct config_check *check)
{
	for (const struct key *key = all_keys(); key->name; key++)
		if (config_has(check, key->name))
			return key->name;
	return NULL;
}

/* Reports @key if it is given without @other, and returns whether it did. */
static bool lacks(struct config_check *check, const char *key, const char *other, const char *why)
{
	if (!config_has(check, key) || config_has(check, other))
		return false;
	config_mistake(check, key, "%s%s needs %s%s%s", check->prefix, key, check->prefix, other,
		       why);
	return true;
}

void tls_check(struct config_check *check, struct tls_use *use, bool listens, bool connects,
	       const char *needs)
{
	const char *given = first_given(check);

	if (!given)
		return;
	snprintf(use->section, sizeof(use->section), "%s", check->section->name);
	snprintf(use->prefix, sizeof(use->prefix), "%s", check->prefix);
	if (!listens && !connects) {
		config_mistake(check, given, "%s%s has no effect without %s", check->prefix, given,
			       needs);
		return;
	}
	if (lacks(check, "tls_cert", "tls_key", "") || lacks(check, "tls_key", "tls_cert", "") ||
	    lacks(check, "tls_allow", "listen", "; tls_name says which server to expect") ||
	    lacks(check, "tls_allow", "tls_ca", ", since anybody can make up a name"))
		return;
	if (use->name && !connects)
		config_mistake(check, "tls_name",
			       "tls_name needs connect; tls_allow says which clients to admit");
	if (listens)
		lacks(check, given, "tls_cert", ", since the port listens");
	if (connects)
		lacks(check, given, "tls_ca", ", by which to verify the server");
}

struct walk {
	const struct config_section *section;
	tls_visit_fn *visit;
	void *arg;
};

static void copy_value(const struct walk *walk, const struct tls_use *use, const char *key,
		       char *value, size_t size)
{
	char name[KEY_NAME_MAX];

	snprintf(name, sizeof(name), "%s%s", use->prefix, key);
	snprintf(value, size, "%s", config_text(walk->section, name) ?: "");
}

static bool visit_key(const struct key *key, const char *name, size_t offset, void *arg)
{
	const struct walk *walk = arg;
	struct tls_settings settings;
	const struct tls_use *use;

	if (key->parse != parse_file || strcmp(key->name, "tls_ca"))
		return false;
	use = (const void *)((const char *)walk->section->settings + offset - key->offset);
	if (!tls_is_on(use))
		return false;
	memcpy(settings.section, use->section, sizeof(settings.section));
	memcpy(settings.prefix, use->prefix, sizeof(settings.prefix));
	copy_value(walk, use, "tls_cert", settings.cert, sizeof(settings.cert));
	copy_value(walk, use, "tls_key", settings.key, sizeof(settings.key));
	copy_value(walk, use, "tls_ca", settings.ca, sizeof(settings.ca));
	copy_value(walk, use, "tls_allow", settings.allow, sizeof(settings.allow));
	copy_value(walk, use, "tls_name", settings.name, sizeof(settings.name));
	walk->visit(walk->section, &settings, walk->arg);
	return false;
}

void tls_settings_walk(const struct config_section *section, tls_visit_fn *visit, void *arg)
{
	key_walk(section->schema->keys, visit_key, &(struct walk){ section, visit, arg });
}
