/* SPDX-License-Identifier: GPL-2.0 */
/* This is the client side of bscd's control socket; see Documentation/control.rst. */
#ifndef BSC_LIB_CONTROL_H
#define BSC_LIB_CONTROL_H

#include <jansson.h>
#include <stdio.h>

/* This is the default of state_dir. */
#define STATE_FOLDER		"/var/lib/bsc"

#define CONTROL_VERSION		1
#define CONTROL_FOLDER		"/run/bsc"
#define CONTROL_NAME		"bscd.sock"
#define CONTROL_PATH		CONTROL_FOLDER "/" CONTROL_NAME
/* Members of ask_group reach the daemon at the control socket's path with this added. */
#define CONTROL_ASK_SUFFIX	".ask"
#define CONTROL_PATH_MAX	108
#define CONTROL_REQUEST_MAX	4096
#define CONTROL_TIMEOUT_S	15
#define CONTROL_WHY_MAX		512

/*
 * Connects and sends @request, which it takes over and adds the version to.
 * Returns the stream of answers, to be closed with fclose(); or NULL with errno
 * set and the reason in @why. ENOENT and ECONNREFUSED mean that no bscd runs.
 * Unless the request has "follow", an answer is awaited for CONTROL_TIMEOUT_S.
 */
FILE *control_send(const char *path, json_t *request, char why[CONTROL_WHY_MAX]);

/* Returns the next answer; or NULL with the reason in @why, which may be bscd's refusal. */
json_t *control_receive(FILE *answers, char why[CONTROL_WHY_MAX]);

/*
 * Sends a request and returns its one answer. After a failure, errno is as control_send() left
 * it, or EPROTO.
 */
json_t *control_ask(const char *path, json_t *request, char why[CONTROL_WHY_MAX]);

/* Turns TIOCM_ bits into the "modem" object of a status report. */
json_t *control_modem_lines(int bits);

#endif
