/* SPDX-License-Identifier: GPL-2.0 */
/* HSMS-SS: keeps at most one connection selected, and passes its data messages on. */
#ifndef BSCD_HSMS_SESSION_H
#define BSCD_HSMS_SESSION_H

#include "message.h"
#include "section/service.h"
#include "settings.h"

/* Connections that have not sent Select. One more pushes out the oldest. */
#define HSMS_UNSELECTED_MAX	16
/* A second host waits at most this long, or half of T6, to hear whether the first has gone. */
#define HSMS_HOLD_MAX_MS	1000

/**
 * struct hsms_session_ops - what happens on the selected connection
 * @selected: there is one
 * @deselected: it is about to stop being selected. Returns whether it must end with a reset,
 *	because some message's fate can no longer be told.
 * @begun: a data message of @len bytes has begun. Returns whether it is wanted.
 * @admit: returns whether there is room for a wanted message. If not, nothing more is read until
 *	hsms_session_resume() asks again.
 * @received: a message that was admitted is whole; or there was no memory for it, and @message
 *	is NULL
 * @lost: the connection is ending, and this message will not be read to its end
 * @changed: connection_await_ack() has been satisfied, the output has drained, or one of the
 *	questions below has a new answer
 */
struct hsms_session_ops {
	void (*selected)(void *arg);
	bool (*deselected)(void *arg);
	bool (*begun)(const struct secs_header *header, uint32_t len, void *arg);
	bool (*admit)(uint32_t len, void *arg);
	void (*received)(const struct secs_header *header, struct message *message, void *arg);
	void (*lost)(const struct secs_header *header, void *arg);
	void (*changed)(void *arg);
};

struct hsms_session *hsms_session_new(struct section *section, const struct hsms_settings *settings,
				      const struct hsms_session_ops *ops, void *arg);
/* Sends Separate and lets the output go, followed by a reset if @reset. Calls only @lost. */
void hsms_session_free(struct hsms_session *session, bool reset);
void hsms_session_settings_changed(struct hsms_session *session);

/* Returns the selected connection, or NULL. Only the session closes it. */
struct connection *hsms_session_connection(const struct hsms_session *session);
/* Says why the host should be sent no more messages, or returns NULL if it takes them. */
const char *hsms_session_hindrance(const struct hsms_session *session);
/* Returns whether messages have had to wait in TCP for room, and some still do. */
bool hsms_session_is_behind(const struct hsms_session *session);
/* Returns whether the selected peer has closed, and is only being read to its end. */
bool hsms_session_has_hung_up(const struct hsms_session *session);
void hsms_session_status(const struct hsms_session *session, struct service_status *status);

/* Takes over @message. There must be a selected connection. */
void hsms_session_send(struct hsms_session *session, struct message *message);

/* These two call back, so they must not be called from inside a callback. */
void hsms_session_resume(struct hsms_session *session);
/* Lets the selected connection's output go, and then resets it. */
void hsms_session_reset(struct hsms_session *session, const char *why);

#endif
