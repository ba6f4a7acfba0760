/* SPDX-License-Identifier: GPL-2.0 */
/*
 * This file defines a command of bscctl, and the helpers that read its options and report its
 * errors.
 */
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
	EXIT_UNAVAILABLE,	/* the line, port, file or daemon is not available */
};

/**
 * struct command - one command
 * @name: the word on the command line that selects it
 * @summary: a line for the list of commands
 * @help: its usage, options and examples
 * @options: for getopt_long(), ending in zeros; --help is added. An option whose
 *	value is a character has that as its short form; number the rest from LONG_ONLY.
 * @run: runs the command, whose name is argv[0], and returns an enum exit_status
 */
struct command {
	const char *name, *summary, *help;
	const struct option *options;
	int (*run)(int argc, char **argv);
};

#define LONG_ONLY	256

/* Messages start with this. bscfile, which shares this code, sets its own. */
extern const char *program_name;

/* Runs @command. The functions below then use its options, its help and its name. */
int command_run(const struct command *command, int argc, char **argv);

/*
 * Returns the next option's value and sets optarg, or returns 0 after the last option. For --help
 * or a mistake, it prints a message and ends the program.
 */
int next_option(int argc, char **argv);
/*
 * The option_*() functions parse the argument of the option that next_option() has just returned.
 * A bad argument ends the program with a usage error. A number is decimal, or hexadecimal after
 * 0x.
 */
uint32_t option_number(uint32_t min, uint32_t max);
/* Returns milliseconds. The argument is a bare number of them, or has the unit ms, s or min. */
uint32_t option_time(void);
/* Returns a multipoint station's address, which is written as four hex digits. */
uint16_t option_address(void);
/* Returns a text code other than UTF-8. */
enum text_code option_text_code(void);
/*
 * Ends the program unless @min to @max operands follow the options. @what describes the first
 * operand, for the error message.
 */
void need_operands(int argc, char **argv, int min, int max, const char *what);

/*
 * These print a line on standard error, and fail() then ends the program. The line is escaped, so
 * it may safely quote bytes from a file or a peer.
 */
__printf(1, 2) void warning(const char *format, ...);
__printf(2, 3) __attribute__((noreturn))
void fail(enum exit_status status, const char *format, ...);

#endif
