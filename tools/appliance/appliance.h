/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The settings of the appliances that bscd replaces, and the keys that they
 * stand for. Each appliance has one table, which "bscctl import" and the
 * consoles share. Nothing here does I/O.
 */
#ifndef BSC_APPLIANCE_H
#define BSC_APPLIANCE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "lib/compiler.h"

#define APPLIANCE_SETTINGS_MAX	72
#define APPLIANCE_VALUE_MAX	256
#define APPLIANCE_LINES_MAX	2
#define APPLIANCE_KEYS_MAX	64
#define APPLIANCE_WHY_MAX	200
#define APPLIANCE_ID_MAX	16

enum setting_type {
	SETTING_WORD,		/* one of @words */
	SETTING_NUMBER,		/* decimal, @min to @max of @unit */
	SETTING_SECONDS,	/* "03.5"; @min and @max are in tenths */
	SETTING_HEX,		/* four digits, up to @max */
	SETTING_IPV4,
	SETTING_BITS,		/* eight switches */
	SETTING_ID,		/* printable ASCII */
	SETTING_FIXED,		/* on the screen, but neither read nor set */
	SETTING_HIDDEN,		/* on no screen: what a configuration has beyond the appliance */
};

/**
 * struct setting - one setting of an appliance
 * @name: as its screen shows it
 * @type: how its value is written
 * @initial: the factory value
 * @key: the key that has the same meaning, if one has it alone
 * @words: separated by spaces; "A|B" takes B for A
 * @meanings: the value of @key for each word; "-" leaves the key out
 * @unit: "ms", "s" or "min", if the number is a time
 * @min: the least value
 * @max: the greatest
 * @digits: the screen pads a number with zeros to this many
 * @page: the screen that shows it
 * @optional: a whole screen can lack it
 * @system: says what it is, if it belongs to the operating system now
 */
struct setting {
	const char *name;
	enum setting_type type;
	const char *initial;
	const char *key;
	const char *words;
	const char *meanings;
	const char *unit;
	uint32_t min, max;
	uint8_t digits;
	uint8_t page;
	bool optional;
	const char *system;
};

/*
 * The settings of one line, each as the screen shows it. Where a configuration
 * has a value that the appliance has no word for, that value stands in.
 */
struct values {
	const struct appliance *appliance;
	char text[APPLIANCE_SETTINGS_MAX][APPLIANCE_VALUE_MAX];
};

/*
 * The keys of one section, in order. An entry with no key is a comment.
 * @problem says why the settings cannot work, and @culprit indexes the setting.
 */
struct key_list {
	unsigned int count;
	struct key_value {
		const char *key;
		int setting;	/* that alone decides it, or -1 */
		char value[2 * APPLIANCE_VALUE_MAX];
	} entries[APPLIANCE_KEYS_MAX];
	const char *problem;
	int culprit;
};

/* A section's keys as they are in force. @text gives NULL for one that is unset. */
struct key_source {
	const char *(*text)(const void *section, const char *key);
	uint32_t (*number)(const void *section, const char *key);
	const void *section;
};

/* Where in a capture we are, and what its present line announces. */
struct place {
	unsigned int line, page;
	bool new_screen, factory_reset;
};

/**
 * struct appliance - one kind of box
 * @name: the console's dialect
 * @model: for people
 * @service: that does its job
 * @section: the stem of an imported section's name
 * @lines: how many sections one box stands for
 * @ports: the keys of each section's ttys; ends with NULL
 * @paged: a name means something only on its own page; page 0 is the whole box's
 * @settings: ends with an empty entry
 * @aliases: pairs of another name and the setting's; ends with NULL
 * @locate: notes the headings and prompts in a line of a capture, and returns the rest
 * @hides: optional; whether the screen leaves a setting out, given the others
 * @refuse: optional; says why a well-formed value of a setting is not allowed
 * @typed: optional; what else changes when a setting is typed
 * @to_keys: adds the keys that no one setting gives
 * @from_keys: the reverse; @before is what the values gave until now
 */
struct appliance {
	const char *name;
	const char *model;
	const char *service;
	const char *section;
	unsigned int lines;
	const char *const *ports;
	bool paged;
	const struct setting *settings;
	const char *const *aliases;
	const char *(*locate)(const char *text, struct place *place);
	bool (*hides)(const struct values *values, int setting);
	const char *(*refuse)(int setting, const char *value);
	void (*typed)(struct values *values, int setting);
	void (*to_keys)(const struct values *values, struct key_list *keys);
	void (*from_keys)(struct values *values, const struct key_source *source,
			  const struct key_list *before);
};

extern const struct appliance enet_sh2, enet_bx, sas20;

/* setting.c */

/* Returns the setting's index, or -1. A @page below 0 is any. */
int setting_find(const struct appliance *appliance, const char *name, int page);
/* Copies word @index of a list, without its other spellings; returns false past the end. */
bool word_at(const char *words, unsigned int index, char word[APPLIANCE_VALUE_MAX]);
/* Returns the index of @word in a list, in any letter case, or -1. */
int word_index(const char *words, const char *word);

void values_init(struct values *values, const struct appliance *appliance);
/* Sets a value as the appliance would take it, or leaves it and says what is allowed. */
bool values_parse(struct values *values, int setting, const char *text,
		  char why[APPLIANCE_WHY_MAX]);
/* The same, for a value typed at the console. */
bool values_type(struct values *values, int setting, const char *text,
		 char why[APPLIANCE_WHY_MAX]);
__printf(3, 4) void values_set(struct values *values, int setting, const char *format, ...);
bool values_is(const struct values *values, int setting, const char *text);
/* Whether the screen shows a setting. */
bool values_shown(const struct values *values, int setting);

/* mapping.c */

void values_to_keys(const struct values *values, struct key_list *keys);
/* Makes the values agree with a section. Those that it says nothing about stay. */
void values_from_keys(struct values *values, const struct key_source *source);

__printf(3, 4) void keys_add(struct key_list *keys, const char *key, const char *format, ...);
#define keys_note(keys, ...) keys_add(keys, NULL, __VA_ARGS__)
void keys_refuse(struct key_list *keys, int culprit, const char *problem);
/* The value of a key, or NULL. */
const char *keys_find(const struct key_list *keys, const char *key);

/* These take an empty value for an unset one, and give "" for it. */
const char *source_text(const struct key_source *source, const char *key);
bool source_is(const struct key_source *source, const char *key, const char *value);
/* Sets a number from the key of a time, of which @unit_ms make one. */
void values_read_time(struct values *values, int setting, const struct key_source *source,
		      const char *key, uint32_t unit_ms);
/* Sets @host from "HOST:PORT" and returns the port; 0, and nothing set, if the key is unset. */
unsigned int values_read_address(struct values *values, int host,
				 const struct key_source *source, const char *key);
/* Adds "HOST:PORT", or the port alone for an empty host. */
void keys_add_address(struct key_list *keys, const char *key, const char *host, unsigned int port);

/* The four ids of a bisync line, which are settings @first and the next three. */
void keys_add_ids(struct key_list *keys, const struct values *values, int first);
/* Returns whether ids apply, given that they did or did not until now. */
bool values_read_ids(struct values *values, int first, const struct key_source *source,
		     bool applied);

#endif
