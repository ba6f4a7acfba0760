/* SPDX-License-Identifier: GPL-2.0 */
/* These functions read long spans of time, and moments, as people write them. */
#ifndef BSC_LIB_MOMENT_H
#define BSC_LIB_MOMENT_H

#include <stdbool.h>
#include <stdint.h>
#include <time.h>

/* Parses a whole number with a unit: "45s", "10min", "12h", "30d" or "30 days", for example. */
bool span_parse(const char *text, uint64_t *seconds);

/**
 * struct moment - what a text names, in seconds since 1970
 * @start: its beginning
 * @end: the last second of a day that was named without a time; otherwise the same as @start
 * @daily: it is a time of day without a date
 */
struct moment {
	time_t start, end;
	bool daily;
};

/*
 * Parses a span before @now, with or without "ago"; or "now"; or a day, a time of day, or both.
 * A day is "2026-12-24", "today" or "yesterday", and a time is "22:00" or "22:00:30", in local
 * time. A time without a day is the latest such time that is not after @now.
 */
bool moment_parse(const char *text, time_t now, struct moment *moment);

#endif
