/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A struct config holds a whole configuration. It is read in two steps, neither of which does any
 * I/O: config_parse() finds sections and "key = value" entries, and config_validate() turns those
 * into each service's settings. Between the two, entries can be changed, or overlaid with another
 * configuration's.
 */
#ifndef BSCD_CONFIG_H
#define BSCD_CONFIG_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/queue.h>

#include "lib/compiler.h"

#define CONFIG_FILE_MAX		(1024 * 1024)
#define CONFIG_LINE_MAX		1024
#define CONFIG_SECTIONS_MAX	1024
#define CONFIG_ENTRIES_MAX	256	/* This limit is for each section. */
#define CONFIG_MISTAKES_MAX	20	/* Further mistakes are only counted. */
#define CONFIG_NAME_MAX		16	/* This equals IFNAMSIZ, and includes the NUL. */
#define CONFIG_GLOBAL		"bscd"

struct config_schema;
struct config_schemas;

/* @file is not copied: it must outlive the configuration. @line may be 0. */
struct config_origin {
	const char *file;
	int line;
};

/* A NULL @value, written "!key =", puts the key back to its default. */
struct config_entry {
	STAILQ_ENTRY(config_entry) next;
	struct config_origin origin;
	char *value;
	char key[];
};

/* @schema and @settings are set by config_validate(). */
struct config_section {
	STAILQ_ENTRY(config_section) next;
	STAILQ_HEAD(config_entry_list, config_entry) entries;
	char name[CONFIG_NAME_MAX];
	struct config_origin origin;
	const struct config_schema *schema;
	void *settings;
};

/* @by_name is a tree for tsearch(), which holds the name of each section. */
struct config {
	STAILQ_HEAD(config_section_list, config_section) sections;
	unsigned int count;
	void *by_name;
};

/* @report gets each mistake as one line of printable ASCII: "FILE:LINE: ...". */
struct config_errors {
	void (*report)(const char *message, void *arg);
	void *arg;
	unsigned int count;
};

struct config *config_new(void);
void config_free(struct config *config);

/* These three return whether they found no mistake. */
bool config_parse(struct config *config, const char *file, const void *data, size_t len,
		  struct config_errors *errors);
bool config_read(struct config *config, const char *path, struct config_errors *errors);
/* Validation also adds an empty [bscd] if there is none. */
bool config_validate(struct config *config, const struct config_schemas *schemas,
		     struct config_errors *errors);

/* Writes the entries in a form that config_parse() reads back the same, if they fit its lines. */
void config_write(const struct config *config, FILE *out);

/* Names of sections match in any letter case. This compares two, for tsearch(). */
int config_compare_names(const void *a, const void *b);
struct config_section *config_find(const struct config *config, const char *name);
/* Finds the section, or adds it. */
struct config_section *config_add(struct config *config, const char *name,
				  struct config_origin origin);
void config_remove(struct config *config, struct config_section *section);
struct config_entry *config_entry(const struct config_section *section, const char *key);
/* Adds or replaces an entry. @key is in lower case. */
void config_set(struct config_section *section, const char *key, const char *value,
		struct config_origin origin);
/* Sets each entry of @from in @config. Sections that @config lacks are added only with @add. */
void config_overlay(struct config *config, const struct config *from, bool add);

/* The next two calls need a section that has been validated. */

/* Returns the value of a number, duration, switch or flags, or a keyword's index; otherwise 0. */
uint32_t config_number(const struct config_section *section, const char *key);
/* Returns the value as it was written, or else the key's default, or else NULL. */
const char *config_text(const struct config_section *section, const char *key);

/* This is passed to the check of a service or of a group. @prefix precedes a group's keys. */
struct config_check {
	const struct config *config;
	const struct config_section *section;
	const char *prefix;
	struct config_errors *errors;
	struct config_claims *claims;
};

/* Returns whether the user gave this key. */
bool config_has(const struct config_check *check, const char *key);
/* Reports a mistake at the line of @key, or at the section's if that is NULL or not given. */
__printf(3, 4)
void config_mistake(struct config_check *check, const char *key, const char *format, ...);
/* Reports a mistake if @what, such as "port 5000", was claimed before, by any section. */
__printf(3, 4)
void config_claim(struct config_check *check, const char *key, const char *what, ...);

/*
 * This is config_claim() for claims that can overlap, such as a wildcard address and a specific
 * one. Only claims of one @family, such as a port's number, are compared. The config_covers_fn
 * returns whether @wide includes or equals @narrow.
 */
typedef bool config_covers_fn(const char *wide, const char *narrow);
void config_claim_range(struct config_check *check, const char *key, const char *what,
			const char *family, config_covers_fn *covers);

__printf(3, 4)
void config_error(struct config_errors *errors, struct config_origin origin, const char *format,
		  ...);

#endif
