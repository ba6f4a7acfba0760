/* SPDX-License-Identifier: GPL-2.0 */
/* These read a member of @object. One that is missing or of another type gives "", 0 or false. */
#ifndef BSC_LIB_JSON_MEMBER_H
#define BSC_LIB_JSON_MEMBER_H

#include <jansson.h>
#include <stdbool.h>

static inline const char *get_text(const json_t *object, const char *key)
{
	return json_string_value(json_object_get(object, key)) ?: "";
}

static inline json_int_t get_number(const json_t *object, const char *key)
{
	return json_integer_value(json_object_get(object, key));
}

static inline bool get_flag(const json_t *object, const char *key)
{
	return json_is_true(json_object_get(object, key));
}

#endif
