/* SPDX-License-Identifier: GPL-2.0 */
/* What a command of bscctl is, how it reads its arguments, and how it ends. */
#ifndef BSCCTL_COMMAND_H
#define BSCCTL_COMMAND_H

#include <getopt.h>
#include <stdbool.h>
#include <stdint.h>

#include "lib/compiler.h"
#include "lib/textcode.h"

enum exit_status {
	EXIT_OK,
	EXIT_FAILED,		/* it was tried and failed, or trouble was found */
	EXIT_USAGE,
	EXIT_UNAVAILABLE,	/* the line, port, file or daemon cannot be had */
};

/**
 * struct command - one command
 * @name: the word that picks it
 * @summary: a line for the list of commands
 * @help: its usage, options and examples
 * @options: for getopt_long(), ending in zeros; --help is added. An option whose
 *	value is a character has that as its short form; number the rest from LONG_ONLY.
 * @run: argv[0] is the name. Returns an enum exit_status.
 */
struct command {
	const char *name, *summary, *help;
	const struct option *options;
	int (*run)(int argc, char **argv);
};

#define LONG_ONLY	256

/* Runs the command, which the calls below then speak for. */
int command_run(const struct command *command, int argc, char **argv);

/* The next option's value, with optarg set; or 0 at the end. Deals with --help and mistakes. */
int next_option(int argc, char **argv);
/* The latest option's argument; a bad one is a usage error. A number may be 0x and hex. */
uint32_t option_number(uint32_t min, uint32_t max);
/* In milliseconds: a bare number of them, or one with ms, s or min */
uint32_t option_time(void);
/* A multipoint address: four hex digits */
uint16_t option_address(void);
/* A text code of one byte a character */
enum text_code option_text_code(void);
/* Insists on that many operands, from argv[optind] on. @what names the first. */
void need_operands(int argc, char **argv, int min, int max, const char *what);

/* These print a line on standard error, escaped, so that it may hold anyone's bytes. */
__printf(1, 2) void warning(const char *format, ...);
__printf(2, 3) __attribute__((noreturn))
void fail(enum exit_status status, const char *format, ...);

#endif
