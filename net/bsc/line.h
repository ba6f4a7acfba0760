/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A line consists of a port, its parameters, its sockets, and an engine while it is up.
 *
 * Lifetimes. The driver holds a reference from bsc_line_register() to
 * bsc_line_unregister(), and the network device lives just that long. A socket
 * holds one from bind() until it is closed, so it may outlive both; its
 * ->link_error then says so. Once ->closed is set, only works that were already
 * queued may touch the port, and bsc_line_unregister() waits for them.
 *
 * Locks, outermost first: a socket's lock or RTNL, then ->lock. The mutex guards the
 * line, its engine, and the state of every socket bound to it. It is never held
 * while copying from or to user space, waiting for the far end or for a device, or
 * removing sysfs files. The timer and bsc_line_wakeup() only queue ->work.
 */
#ifndef _BSC_LINE_H
#define _BSC_LINE_H

#include <linux/kobject.h>
#include <linux/mutex.h>
#include <linux/netdevice.h>
#include <linux/workqueue.h>
#include <net/rtnetlink.h>

#include "port.h"

/**
 * struct bsc_line - one SECS-I or bisync line
 * @kobj: the reference count, and the bsc folder in sysfs
 * @lock: guards the line, its engine and its bound sockets
 * @dev: the network device
 * @port: the frames that are being sent, and the modem lines
 * @port_name: the port's name, for display
 * @params: the parameters
 * @counters: indexed by enum bsc_counter_id
 * @rises: for each counter, its value when it was last seen to rise, and the time of that
 * @last_error: how the last send that started ended, as a positive errno
 * @ops: the protocol, while the line is up
 * @engine: its state; NULL while the line is down
 * @traced_state: the state that the bsc_state tracepoint last saw
 * @sockets: the bound sockets
 * @socket_count: how many sockets are bound
 * @sized_stations: how many stations the netlink answer being made has room for; RTNL guards it
 * @stations: their stations, while the line is up
 * @now: the time at which bsc_line_enter() was last called
 * @timer: queues @work
 * @armed_for: when @timer is due, or BSC_NEVER
 * @work: runs the engine's and the port's timers, and writes frames that had to wait
 * @announce_work: tells rtnetlink's listeners that a setting has changed
 * @closing: the port is going away, so the line cannot be bound or brought up
 * @closed: the port has gone
 */
struct bsc_line {
	struct kobject kobj;
	struct mutex lock;	/* the top of this file gives the order of locks */
	struct net_device *dev;
	struct bsc_port port;
	char port_name[64];

	struct bsc_params params;
	u64 counters[BSC_COUNTERS];
	struct {
		u64 value, time;
	} rises[BSC_COUNTERS];
	int last_error;

	const struct bsc_engine_ops *ops;
	struct bsc_engine *engine;
	enum bsc_line_state traced_state;
	struct list_head sockets;
	unsigned int socket_count, sized_stations;
	struct list_head stations;

	u64 now;
	struct hrtimer timer;
	u64 armed_for;
	struct work_struct work;
	struct work_struct announce_work;
	bool closing;
	bool closed;
};

extern struct workqueue_struct *bsc_workqueue;
extern struct workqueue_struct *bsc_modem_workqueue;
extern struct rtnl_link_ops bsc_link_ops;
extern struct notifier_block bsc_device_notifier;

static inline struct bsc_line *bsc_device_line(const struct net_device *dev)
{
	return *(struct bsc_line **)netdev_priv(dev);
}

/* line.c */
void bsc_line_init(struct bsc_line *line);
void bsc_line_enter(struct bsc_line *line);
void bsc_line_leave(struct bsc_line *line);
int bsc_line_up(struct bsc_line *line);
void bsc_line_down(struct bsc_line *line, int err);
int bsc_line_set_params(struct bsc_line *line, const struct bsc_params *params, const char **why);
enum bsc_line_state bsc_line_state(const struct bsc_line *line);
void bsc_line_counter_ages(const struct bsc_line *line, u64 ages[BSC_COUNTERS]);

/* tap.c */
void bsc_tap(struct bsc_line *line, const u8 *frame, size_t len, u8 flags);

/* netlink.c */
void bsc_netlink_init(void);
void bsc_netlink_announce_work(struct work_struct *work);

/* sysfs.c */
void bsc_sysfs_init(void);
struct bsc_line *bsc_line_alloc(void);
int bsc_sysfs_add(struct bsc_line *line);

#endif /* _BSC_LINE_H */
