/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A service declares its keys in a table, from which their values are read:
 *
 *	static const struct key keys[] = {
 *		{ KEY_GROUP("", struct settings, line, line_keys) },
 *		{ KEY_DURATION("t5", struct settings, t5), .def = "10s", .min = 10, .max = 240000 },
 *		{ KEY_KEYWORD("confirm", struct settings, confirm, words), .def = "written" },
 *		{ }
 *	};
 *
 * A key with no default leaves its field zero; config_has() tells that apart.
 */
#ifndef BSCD_KEY_H
#define BSCD_KEY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "lib/compiler.h"
#include "lib/quantity.h"

#define KEY_NAME_MAX	48
#define KEY_WHY_MAX	256
#define KEY_SIZE_MAX	(1024ULL << 30)

struct config_check;
struct key;

/**
 * typedef key_parse_fn - read one value
 * @key: its key
 * @text: the value, trimmed and unquoted
 * @field: where it goes: @key->size bytes, all zero
 * @why: KEY_WHY_MAX bytes for what is allowed, as in "expected on or off"
 *
 * Return: whether the value is good
 */
typedef bool key_parse_fn(const struct key *key, const char *text, void *field, char *why);

/**
 * struct key_group - keys that several services share, with their own structure
 * @keys: returns the table; it may hold groups in turn
 * @check: optional; runs after the service's check, with the group's prefix applied
 */
struct key_group {
	const struct key *(*keys)(void);
	void (*check)(struct config_check *check, void *field);
};

/**
 * struct key - one key, or one group of keys
 * @name: in lower case; for a group, the prefix of its keys
 * @offset: of the field in the settings
 * @size: of the field
 * @parse: reads the value
 * @group: is set instead of @parse for a group
 * @def: the default, as a user would write it
 * @min: the least value of a number or a duration
 * @max: the greatest such value
 * @zero_is_off: 0 and "off" are allowed too, below @min
 * @required: the section must have this key
 * @live: a reload may change the field under the running service, with no restart
 * @words: for keywords and flags; ends with NULL
 */
struct key {
	const char *name;
	size_t offset;
	size_t size;
	key_parse_fn *parse;
	const struct key_group *group;
	const char *def;
	uint32_t min;
	uint32_t max;
	bool zero_is_off;
	bool required;
	bool live;
	const char *const *words;
};

#define KEY_FIELD(key, type, member) \
	.name = (key), .offset = offsetof(type, member), .size = sizeof_field(type, member)

/* KEY_CUSTOM declares a field of any type, which the service's own function parses. */
#define KEY_CUSTOM(key, type, member, fn)	KEY_FIELD(key, type, member), .parse = (fn)
/* KEY_GROUP declares a structure that a group of keys fills, such as struct line_settings. */
#define KEY_GROUP(prefix, type, member, keys)	KEY_FIELD(prefix, type, member), .group = &(keys)

/* These five fill an unsigned integer, a bool or an enum, of 1, 2 or 4 bytes. */

/* A number is decimal, or hexadecimal after 0x. */
#define KEY_NUMBER(key, type, member)	KEY_CUSTOM(key, type, member, key_parse_number)
/* A duration is stored in milliseconds. It is written bare, or with ms, s or min. */
#define KEY_DURATION(key, type, member)	KEY_CUSTOM(key, type, member, key_parse_duration)
/* A switch is "on" or "off". */
#define KEY_SWITCH(key, type, member)	KEY_CUSTOM(key, type, member, key_parse_switch)
/* A keyword is stored as its index in @list. An empty word there can stand for "unset". */
#define KEY_KEYWORD(key, type, member, list) \
	KEY_CUSTOM(key, type, member, key_parse_keyword), .words = (list)
/* Flags are "none" or any words of @list. Each sets the bit of its index. */
#define KEY_FLAGS(key, type, member, list) \
	KEY_CUSTOM(key, type, member, key_parse_flags), .words = (list)

/* A size is a uint64_t from .min to KEY_SIZE_MAX bytes, written bare or with KiB, MiB or GiB. */
#define KEY_SIZE(key, type, member)	KEY_CUSTOM(key, type, member, key_parse_size)

/* A string fills an array of char, which bounds its length. It may be empty if .min is 0. */
#define KEY_STRING(key, type, member)	KEY_CUSTOM(key, type, member, key_parse_string)

key_parse_fn key_parse_number, key_parse_duration, key_parse_switch, key_parse_keyword,
	key_parse_flags, key_parse_size, key_parse_string;

/* A key_parse_fn calls this to refuse a value. It fills in @why and returns false. */
__printf(2, 3) bool key_refuse(char *why, const char *format, ...);

/*
 * Copies the next item of the list *@text, up to a comma or a space, and moves past it. Returns 1,
 * or 0 at the end of the list, or -1 if the item does not fit.
 */
int key_next_item(const char **text, char *item, size_t size);

/* Returns the value of an integer field. */
uint32_t key_load(const struct key *key, const void *field);

/*
 * Calls @visit for each key of a table and its groups, with its whole name and
 * its offset in the settings, until that returns true. Returns whether it did.
 */
typedef bool key_visit_fn(const struct key *key, const char *name, size_t offset, void *arg);
bool key_walk(const struct key *keys, key_visit_fn *visit, void *arg);

/* Returns the key with this whole name and stores its offset, or returns NULL. */
const struct key *key_find(const struct key *keys, const char *name, size_t *offset);

#endif
