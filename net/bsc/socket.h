/* SPDX-License-Identifier: GPL-2.0 */
/* This header defines an AF_BSC socket. line.h describes the lifetimes and the locks. */
#ifndef _BSC_SOCKET_H
#define _BSC_SOCKET_H

#include <net/sock.h>

#include "line.h"

struct bsc_send;

/**
 * struct bsc_sock - a socket
 * @sk: its generic part
 * @memcg: the memory cgroup of its creator, which pays for received records
 * @line: the line that bind() chose, which never changes; read it with bsc_sock_line()
 * @ifindex: the index of that line's interface
 * @node: links it into the line's sockets, until it is closed or @link_error is -ENODEV
 * @station: what the engine sees
 * @select: the value of the BSC_SELECT_ADDRESS option
 * @link_error: 0 while the station is attached to an engine, -ENETDOWN while the line is down,
 *	and -ENODEV for good once it has gone. It is also read without the mutex.
 * @outages: counts the times that @link_error was set, so that a waiter misses none
 * @send_queue: messages that have not started
 * @sending: the message that has started, or NULL
 * @unsent_bytes: the bytes in @send_queue and @sending, for SIOCOUTQ
 * @next_number: the number of the next message whose outcome will go to the error queue
 * @send_open: the last message taken had MSG_MORE or BSC_F_HOLD, so the next one continues it
 * @send_error: why that message failed while none of its parts was queued. The next send()
 *	returns this.
 * @halted: sends fail until the error queue has been read
 * @halts: counts the failures that cancel later messages, so that a send() that has not yet
 *	queued its message notices them
 * @stop_on_failure: the value of the BSC_STOP_ON_FAILURE option
 * @recv_open: the last record delivered did not end its message
 * @ticket: the ticket of the last record that awaited confirmation
 * @answerable: that record ended a bisync message, and was not itself a reply
 * @event_mask: the value of the BSC_EVENTS option
 * @unread_events: how many events are in the receive queue
 * @events_lost: events have been dropped since the last one that was queued
 *
 * The socket's lock guards all this before bind(), and the line's mutex after it.
 *
 * An outage is the line going down or away. One that has not been reported is kept in
 * sk_err_soft, which SO_ERROR reads after sk_err. sk_err is left to recvmmsg(), which saves
 * there any error that ends a batch. That may be the ECONNABORTED that is the only sign of
 * a message that was cut short, so an outage must not overwrite it.
 */
struct bsc_sock {
	struct sock sk;
	struct mem_cgroup *memcg;
	struct bsc_line *line;
	int ifindex;
	struct list_head node;
	struct bsc_station station;
	u16 select;
	int link_error;
	unsigned int outages;

	struct list_head send_queue;
	struct bsc_send *sending;
	unsigned int unsent_bytes;
	u32 next_number;
	bool send_open;
	int send_error;
	bool halted;
	unsigned int halts;
	bool stop_on_failure;

	bool recv_open;
	u32 ticket;
	bool answerable;
	u32 event_mask;
	unsigned int unread_events;
	bool events_lost;
};

static inline struct bsc_sock *bsc_sk(struct sock *sk)
{
	return container_of(sk, struct bsc_sock, sk);
}

static inline struct bsc_sock *bsc_station_sock(struct bsc_station *station)
{
	return container_of(station, struct bsc_sock, station);
}

/* Returns the socket's line, or NULL until the socket is bound. */
static inline struct bsc_line *bsc_sock_line(const struct bsc_sock *bs)
{
	/* Pairs with the release in bsc_station_bind(). */
	return smp_load_acquire(&bs->line);
}

/* Asserts that the caller holds the mutex of the line that the socket is bound to. */
static inline void bsc_sock_assert_locked(const struct bsc_sock *bs)
{
	lockdep_assert_held(&bs->line->lock);
}

/* af_bsc.c */
int bsc_family_register(int family);
void bsc_family_unregister(void);
void bsc_sock_address(struct bsc_sock *bs, struct sockaddr_bsc *address);

/* sockopt.c */
int bsc_setsockopt(struct socket *sock, int level, int name, sockptr_t value, unsigned int len);
int bsc_getsockopt(struct socket *sock, int level, int name, char __user *value, int __user *len);

/* station.c: the caller holds the line's mutex. */
int bsc_station_bind(struct bsc_sock *bs, struct bsc_line *line, u16 address);
void bsc_station_unbind(struct bsc_sock *bs, int err);
int bsc_stations_start(struct bsc_line *line);
void bsc_stations_stop(struct bsc_line *line, int err);
void bsc_stations_evict(struct bsc_line *line);
bool bsc_stations_suit(struct bsc_line *line, const struct bsc_params *params);

/* send.c: for all but the first two, the caller holds the line's mutex. */
int bsc_sendmsg(struct socket *sock, struct msghdr *msg, size_t len);
bool bsc_send_has_room(const struct sock *sk);
bool bsc_send_pending(struct bsc_station *station);
const struct bsc_message *bsc_send_take(struct bsc_station *station);
void bsc_send_complete(struct bsc_station *station, int err);
void bsc_send_broken(struct bsc_station *station, int err);
void bsc_send_released(struct bsc_station *station);
void bsc_send_withdraw(struct bsc_sock *bs);
void bsc_send_fail_queued(struct bsc_sock *bs, int err);

/* recv.c: for all but the first, the caller holds the line's mutex. */
int bsc_recvmsg(struct socket *sock, struct msghdr *msg, size_t len, int flags);
bool bsc_recv_has_room(struct bsc_station *station);
void bsc_recv_deliver(struct bsc_station *station, struct sk_buff *record,
		      const struct bsc_delivery *delivery);
void bsc_recv_event(struct bsc_station *station, enum bsc_event_type type, int err,
		    const u8 *header);

/* proc.c */
#ifdef CONFIG_PROC_FS
int bsc_proc_register(void);
void bsc_proc_unregister(void);
void bsc_proc_add(struct sock *sk);
void bsc_proc_remove(struct sock *sk);
#else
static inline int bsc_proc_register(void) { return 0; }
static inline void bsc_proc_unregister(void) {}
static inline void bsc_proc_add(struct sock *sk) {}
static inline void bsc_proc_remove(struct sock *sk) {}
#endif

/* record.c */
int bsc_record_append(struct bsc_station *station, struct sk_buff **record, const u8 *data,
		      size_t len);
void bsc_record_discard(struct sk_buff *record);

#endif /* _BSC_SOCKET_H */
