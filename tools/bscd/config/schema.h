/* SPDX-License-Identifier: GPL-2.0 */
/* A schema tells validation about one service: its name, its keys and its check. */
#ifndef BSCD_SCHEMA_H
#define BSCD_SCHEMA_H

#include "config/key.h"

/**
 * struct config_schema - the settings of one kind of section
 * @name: its value of "service ="
 * @keys: ends with an empty entry; of two keys with one name, the first is used
 * @settings_size: the size of the structure that @keys fill. That structure holds no pointer,
 *	so that a reload can compare two of them byte by byte.
 * @check: optional. It runs once every key of the file has been read without a mistake. It
 *	reports keys that contradict each other with config_mistake(), and may fill in derived
 *	settings. It does no I/O. A reload calls it, and each key's parser, on a thread.
 */
struct config_schema {
	const char *name;
	const struct key *keys;
	size_t settings_size;
	void (*check)(struct config_check *check, void *settings);
};

/* This is one value of "service =". @schema is NULL if the build left that service out. */
struct config_choice {
	const char *name;
	const struct config_schema *schema;
};

/**
 * struct config_schemas - every kind of section that a file may hold
 * @global: the schema of [bscd], which has no "service" key
 * @services: the others; the list ends with an empty entry
 */
struct config_schemas {
	const struct config_schema *global;
	const struct config_choice *services;
};

#endif
