/* SPDX-License-Identifier: GPL-2.0 */
/*
 * bscd replaces three appliances. This code maps their settings to the keys of bscd's
 * configuration, and back. Each appliance has one table of settings, which "bscctl import" and
 * the consoles share. Nothing here does I/O.
 */
#ifndef BSC_APPLIANCE_H
#define BSC_APPLIANCE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "lib/compiler.h"

#define APPLIANCE_SETTINGS_MAX	72
/* This holds any value of bscd's configuration whole, such as a long "allow". */
#define APPLIANCE_VALUE_MAX	1024
#define APPLIANCE_LINES_MAX	2
#define APPLIANCE_KEYS_MAX	64
#define APPLIANCE_WHY_MAX	200
#define APPLIANCE_ID_MAX	16
/* A block of this length leaves room in a SyncLink card's frame for fill and doubled DLEs. */
#define APPLIANCE_SYNCLINK_BLOCK 2000

enum setting_type {
	SETTING_WORD,		/* one of @words */
	SETTING_NUMBER,		/* decimal, @min to @max of @unit */
	SETTING_SECONDS,	/* "03.5"; @min and @max are in tenths */
	SETTING_HEX,		/* four digits, up to @max */
	SETTING_IPV4,
	SETTING_BITS,		/* eight switches */
	SETTING_ID,		/* printable ASCII */
	SETTING_FIXED,		/* on the screen, but neither read nor set */
	SETTING_HIDDEN,		/* on no screen: keeps a value that only bscd has */
};

/**
 * struct setting - one setting of an appliance
 * @name: its name, as the appliance's screen shows it
 * @type: how its value is written
 * @initial: the factory value
 * @key: the key of bscd's that means the same, if a single key does
 * @words: the values that it may have, separated by spaces; in "A|B", B is another spelling
 *	of A
 * @meanings: the value of @key for each word; "-" leaves the key out
 * @unit: "ms", "s" or "min", if the number is a time
 * @min: the least value
 * @max: the greatest value
 * @digits: the screen pads a number with zeros to this many
 * @page: the screen that shows it
 * @optional: a screen that lacks this setting is still complete
 * @system: a description, if the setting is now the operating system's business and not
 *	bscd's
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
 * This holds the settings of one line, each written as the screen shows it. If the configuration
 * has a value for which the appliance has no word, bscd's own word is stored.
 */
struct values {
	const struct appliance *appliance;
	char text[APPLIANCE_SETTINGS_MAX][APPLIANCE_VALUE_MAX];
};

/*
 * This lists the keys of one section, in order. An entry with no key is a comment. If the
 * settings cannot work, @problem says why, and @culprit is the index of the setting at fault. If
 * they may not do what they did on the appliance, @warning says so.
 */
struct key_list {
	unsigned int count;
	struct key_value {
		const char *key;
		/* This is the index of the one setting that decides the value, or -1. */
		int setting;
		char value[2 * APPLIANCE_VALUE_MAX];
	} entries[APPLIANCE_KEYS_MAX];
	const char *problem, *warning;
	int culprit;
};

/*
 * A key source reads the keys that are in force in a section. @text returns NULL for an unset
 * key.
 */
struct key_source {
	const char *(*text)(const void *section, const char *key);
	uint32_t (*number)(const void *section, const char *key);
	const void *section;
};

/*
 * A place says which of the appliance's lines and pages the capture has reached, and whether the
 * text just read starts a new screen or resets the appliance.
 */
struct place {
	unsigned int line, page;
	bool new_screen, factory_reset;
};

/**
 * struct appliance - one model of appliance
 * @name: the name of its console's dialect
 * @model: its name in messages
 * @service: the service of bscd that does its job
 * @section: the stem of an imported section's name
 * @lines: how many lines it has; each becomes a section
 * @ports: the keys that name each section's ttys, ending with NULL
 * @paged: a setting's name is valid only on its own page; page 0 is common to all lines
 * @settings: its settings, ending with an empty entry
 * @aliases: pairs of an alternative name and a setting's real name, ending with NULL
 * @locate: notes the headings and prompts in a line of a capture, and returns the rest
 * @hides: optional; returns whether the screen leaves a setting out, given the other values
 * @refuse: optional; says why a well-formed value of a setting is not allowed
 * @typed: optional; makes the other changes that typing a setting causes
 * @to_keys: adds the keys that depend on more than one setting
 * @from_keys: sets the values from those keys; @before has the keys that the old values gave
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

/* The following functions are in setting.c. */

/* Returns the index of the setting called @name, or -1. A negative @page searches every page. */
int setting_find(const struct appliance *appliance, const char *name, int page);
/* Copies word @index of a list, without its other spellings; returns false past the end. */
bool word_at(const char *words, unsigned int index, char word[APPLIANCE_VALUE_MAX]);
/* Returns the index of @word in a list, in any letter case, or -1. */
int word_index(const char *words, const char *word);

void values_init(struct values *values, const struct appliance *appliance);
/*
 * Sets a value if the appliance would accept @text. Otherwise it returns false, leaves the value
 * alone, and writes what is allowed in @why.
 */
bool values_parse(struct values *values, int setting, const char *text,
		  char why[APPLIANCE_WHY_MAX]);
/* Works as values_parse() does, and also applies the side effects of typing at the console. */
bool values_type(struct values *values, int setting, const char *text,
		 char why[APPLIANCE_WHY_MAX]);
__printf(3, 4) void values_set(struct values *values, int setting, const char *format, ...);
bool values_is(const struct values *values, int setting, const char *text);
/* Returns whether the screen shows a setting. */
bool values_shown(const struct values *values, int setting);

/* The following functions are in mapping.c. */

void values_to_keys(const struct values *values, struct key_list *keys);
/* Updates the values from a section's keys. A value that no key decides stays as it is. */
void values_from_keys(struct values *values, const struct key_source *source);

__printf(3, 4) void keys_add(struct key_list *keys, const char *key, const char *format, ...);
/*
 * Adds a habit: a key for behaviour that the appliance has no setting for. A console sets the key
 * whenever @setting is typed, even with its old value.
 */
void keys_add_habit(struct key_list *keys, int setting, const char *key, const char *value);
#define keys_note(keys, ...) keys_add(keys, NULL, __VA_ARGS__)
void keys_refuse(struct key_list *keys, int culprit, const char *problem);
/* Returns the value of a key, or NULL if the list lacks it. */
const char *keys_find(const struct key_list *keys, const char *key);

/* These two treat an unset key as one whose value is "". */
const char *source_text(const struct key_source *source, const char *key);
bool source_is(const struct key_source *source, const char *key, const char *value);
/* Sets a setting to the time that @key holds, counted in units of @unit_ms milliseconds. */
void values_read_time(struct values *values, int setting, const struct key_source *source,
		      const char *key, uint32_t unit_ms);
/*
 * Sets the setting @host from a key of the form "HOST:PORT", and returns the port. If the key is
 * unset, it sets nothing and returns 0.
 */
unsigned int values_read_address(struct values *values, int host,
				 const struct key_source *source, const char *key);
/* Adds "HOST:PORT", or the port alone for an empty host. */
void keys_add_address(struct key_list *keys, const char *key, const char *host, unsigned int port);

/* Adds the keys for the four ids of a bisync line, which are setting @first and the next three. */
void keys_add_ids(struct key_list *keys, const struct values *values, int first);
/*
 * Reads the four ids from a section, and returns whether the appliance's use of ids is now on.
 * @applied says whether it was on before.
 */
bool values_read_ids(struct values *values, int first, const struct key_source *source,
		     bool applied);

#endif
