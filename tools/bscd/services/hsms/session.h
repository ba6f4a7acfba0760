/* SPDX-License-Identifier: GPL-2.0 */
/* HSMS-SS: keeps at most one connection selected, and passes its data messages on. */
#ifndef BSCD_HSMS_SESSION_H
#define BSCD_HSMS_SESSION_H

#include "message.h"
#include "section/service.h"
#include "settings.h"

/* Connections that have not sent Select. One more pushes out the oldest. */
#define HSMS_UNSELECTED_MAX	16
/* Short messages that a peer which does not read may have waiting, before we stop reading. */
#define HSMS_UNREAD_MAX	65536

/**
 * struct hsms_session_ops - what happens on the selected connection
 * @selected: there is one
 * @deselected: it is about to close. Returns whether that must be a reset,
 *	because some message's fate can no longer be told.
 * @begun: a data message of @len bytes has begun. Returns whether to keep it.
 * @received: a message that was kept is whole; or there was no memory for it,
 *	and @message is NULL
 * @progressed: connection_await_ack() has been satisfied, or the output has drained
 */
struct hsms_session_ops {
	void (*selected)(void *arg);
	bool (*deselected)(void *arg);
	bool (*begun)(const struct secs_header *header, uint32_t len, void *arg);
	void (*received)(const struct secs_header *header, struct message *message, void *arg);
	void (*progressed)(void *arg);
};

struct hsms_session *hsms_session_new(struct section *section, const struct hsms_settings *settings,
				      const struct hsms_session_ops *ops, void *arg);
/* Sends Separate and lets the output go, followed by a reset if @reset. Calls nothing. */
void hsms_session_free(struct hsms_session *session, bool reset);

/* The selected connection, or NULL. Only the session closes it. */
struct connection *hsms_session_connection(const struct hsms_session *session);
/* Takes over @message. There must be a selected connection. */
void hsms_session_send(struct hsms_session *session, struct message *message);
/* While on, nothing is read from it, and our Linktest, T6 and T8 are suspended. */
void hsms_session_throttle(struct hsms_session *session, bool on);
void hsms_session_status(const struct hsms_session *session, struct service_status *status);

#endif
