/* SPDX-License-Identifier: GPL-2.0 */
/*
 * This file has the state of a gateway, and the steps that a message takes in either direction.
 * to_line.c and to_tcp.c put those steps together.
 *
 * A message is delivered when the line has acknowledged its last block, or the peer's TCP its last
 * byte. Until then the gateway keeps its header, so that it can tell the sender of a failure.
 * Selections are numbered by an epoch, which keeps an answer from reaching a connection that did
 * not ask.
 */
#ifndef BSCD_HSMS_ROUTE_H
#define BSCD_HSMS_ROUTE_H

#include "health.h"
#include "last_blocks.h"
#include "outbox.h"
#include "section/backlog.h"
#include "session.h"
#include "transactions.h"

/* With this much waiting for TCP, or unacknowledged by it, the line's gate closes. */
#define ROUTE_TCP_BYTES_MAX	(64 * 1024)
#define ROUTE_TCP_MESSAGES_MAX	1024
/* At most this many messages of our own wait for the line. */
#define ROUTE_OWN_MAX		2048

/* Each question of a user has an epoch of its own, with this bit. */
#define EPOCH_ASK		0x80000000

struct ask;
struct delivery;

/**
 * struct route_side - what the gateway knows about one side
 * @gateway: the owner
 * @owed: the replies that it owes
 * @health: the evidence that it fails to give them
 */
struct route_side {
	struct gateway *gateway;
	struct transactions owed;
	struct health health;
};

/**
 * struct sender - what belongs to the selected connection as a sender of messages
 * @unfinished: how many of its messages have no outcome yet
 * @charged: how many bytes of those are in the backlog
 * @incoming: the room that its present message has been given
 * @incoming_spare: that room is outside the backlog
 * @untold: one of its messages failed that wanted no reply, so it has not been told
 * @has_last: it has sent a message
 * @last: the header of the latest
 */
struct sender {
	unsigned int unfinished;
	uint64_t charged, incoming;
	bool incoming_spare, untold, has_last;
	struct secs_header last;
};

/**
 * struct gateway - one section
 * @section: its owner
 * @settings: change in place on a reload
 * @previous: the sides' settings before that
 * @watcher: hears of reloads
 * @session: the HSMS connections
 * @pump: the line
 * @sides: indexed by enum side
 * @epoch: of the selected connection; 0 while there is none
 * @last_epoch: of the latest
 * @host: the selected connection as a sender
 * @outbox: the messages that wait for the line
 * @backlog: their bytes
 * @spare: their bytes that are held outside @backlog
 * @own: how many of them are our own
 * @full: the trouble "backlog_full"
 * @full_at: the size of @backlog when it last had no room
 * @reset: ends the connection of a host that has lost a message without the W bit
 * @refusal: why the far end's ENQ was refused since we last began to send, or NULL
 * @last_blocks: what the line's far end last got
 * @deliveries: the messages that TCP has yet to acknowledge, oldest first
 * @delivery_count: how many those are
 * @asks: the questions of users that have not been answered
 * @replies_awaited: how many of those want a reply
 * @last_ask: counts the questions
 * @last_device_id: the id of the latest message from the line
 */
struct gateway {
	struct section *section;
	const struct hsms_settings *settings;
	struct side_settings previous[SIDES];
	struct settings_watcher watcher;
	struct hsms_session *session;
	struct pump pump;
	struct route_side sides[SIDES];
	uint32_t epoch, last_epoch;

	struct sender host;
	struct outbox outbox;
	struct backlog backlog;
	uint64_t spare;
	unsigned int own;
	struct trouble full;
	uint64_t full_at;
	struct timer reset;
	const char *refusal;
	struct last_blocks last_blocks;

	STAILQ_HEAD(delivery_queue, delivery) deliveries;
	unsigned int delivery_count;

	LIST_HEAD(ask_list, ask) asks;
	unsigned int replies_awaited;
	uint32_t last_ask;
	uint16_t last_device_id;
};

void route_init_side(struct gateway *gw, enum side side);
/* Says why the line must not send now, or returns NULL if it may. */
const char *route_hindrance(const struct gateway *gw);
void route_update_gate(struct gateway *gw);
/* Returns the address of the selected peer, or NULL. */
const char *route_peer(const struct gateway *gw);

/* The steps follow in their order. Each that returns false has dropped the message. */

/* Returns the request that a reply or an S9 report is about, or NULL. */
const struct request *route_request_of(struct gateway *gw, enum side from, struct message *message);
/* Sets the message's origin, and enters it in the journal. @peer and @author may be NULL. */
void route_record(struct gateway *gw, enum side from, struct message *message, const char *peer,
		  const char *author);
bool route_check_id(struct gateway *gw, enum side from, const struct origin *origin);
/* Gives a reply or an S9 report the system bytes of the request that it is about. */
bool route_match(struct gateway *gw, enum side from, struct message *message);
/* Turns the header into the other side's; for the line, as its first block will have it. */
void route_translate(const struct gateway *gw, enum side from, struct message *message);
/* The message is about to be sent. If it is a primary, it may get other system bytes. */
void route_prepare(struct gateway *gw, enum side to, struct message *message, uint32_t epoch);
/* @header is as @to got it. @remark, which may be NULL, goes into the journal. */
void route_delivered(struct gateway *gw, enum side to, const struct origin *origin,
		     const struct secs_header *header, const char *remark);

/* Counts, logs and records a message that was not delivered. Returns its number in the journal. */
uint64_t route_note_failure(struct gateway *gw, enum side from, const struct origin *origin,
			    const char *why);
/* Does so too, and spares its sender the wait for a reply. */
uint64_t route_fail(struct gateway *gw, enum side from, const struct origin *origin,
		    const char *why);
void route_too_long(struct gateway *gw, enum side from, const struct secs_header *header);
/* Warns if a message of @len bytes takes so long on the line that T3 is at risk. */
void route_check_wire_time(struct gateway *gw, const struct secs_header *header, uint32_t len);

#endif
