// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "keyboard.h"
#include "lib/textfile.h"
#include "password.h"

#define FILE_MAX	4096
#define RECHECK_MS	2000
#define PENALTY_MIN_MS	1000
#define PENALTY_MAX_MS	8000

/* Fills all of @password. Returns what is wrong with the file, or NULL. */
static const char *read_file(const char *path, char password[KEYBOARD_LINE_MAX + 1])
{
	const char *why = NULL;
	struct stat status;
	char *data, *text;
	size_t len;

	memset(password, 0, KEYBOARD_LINE_MAX + 1);
	if (!stat(path, &status) && !S_ISREG(status.st_mode))
		return "it is not a plain file";
	data = textfile_read(path, FILE_MAX, &len);
	if (!data)
		return strerror(errno);
	text = textfile_decode(data, len);
	free(data);

	len = strcspn(text, "\n");
	for (size_t i = 0; i < len; i++)
		if (text[i] < ' ' || text[i] > '~')
			why = "its first line is not printable ASCII";
	if (!len || len > KEYBOARD_LINE_MAX)
		why = "its first line must have 1 to 255 characters";
	if (!why)
		memcpy(password, text, len);
	free(text);
	return why;
}

static bool load(struct console *console, char password[KEYBOARD_LINE_MAX + 1])
{
	const char *path = console->settings->password_file, *why = read_file(path, password);

	if (!why) {
		fault_clear(&console->password_fault);
		return true;
	}
	fault_set(&console->password_fault, console->section,
		  "nobody can log in: password_file %s: %s", path, why);
	timer_start(&console->password_check, RECHECK_MS);
	return false;
}

static void check_file(void *console)
{
	char password[KEYBOARD_LINE_MAX + 1];

	load(console, password);
}

void password_start(struct console *console)
{
	const char *path = console->settings->password_file;
	struct stat status;

	timer_init(&console->password_check, check_file, console);
	if (!*path)
		return;
	check_file(console);
	if (!stat(path, &status) && (status.st_mode & 0004))
		log_warning(console->section, "every user can read %s; chmod o-r it", path);
}

void password_stop(struct console *console)
{
	timer_stop(&console->password_check);
	fault_clear(&console->password_fault);
}

uint32_t password_wait(const struct console *console)
{
	uint64_t now = loop_now();

	return console->next_guess > now ? console->next_guess - now : 0;
}

bool password_judge(struct console *console, const char *guess, const char *peer)
{
	char password[KEYBOARD_LINE_MAX + 1], padded[KEYBOARD_LINE_MAX + 1] = "";
	volatile char differs = !load(console, password);

	/*
	 * Compare in constant time, so that timing does not reveal how much of the guess was
	 * right.
	 */
	memcpy(padded, guess, strnlen(guess, KEYBOARD_LINE_MAX));
	for (size_t i = 0; i < sizeof(password); i++)
		differs |= password[i] ^ padded[i];
	if (!differs) {
		console->penalty_ms = 0;
		console->section->counters[CONSOLE_LOGINS]++;
		log_info(console->section, "%s logged in", peer);
		return true;
	}
	if (console->penalty_ms < PENALTY_MAX_MS)
		console->penalty_ms = 2 * console->penalty_ms ?: PENALTY_MIN_MS;
	console->next_guess = loop_now() + console->penalty_ms;
	console->section->counters[CONSOLE_WRONG_PASSWORDS]++;
	log_warning(console->section, "wrong password from %s", peer);
	return false;
}
