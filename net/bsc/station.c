// SPDX-License-Identifier: GPL-2.0
/*
 * This file binds sockets to a line, and attaches them to its engine as stations.
 * A bound socket is in one of three states, which its ->link_error shows:
 *
 *   -ENETDOWN   the line is down; it is attached when the line comes up
 *   0           attached to the engine as a station
 *   -ENODEV     the line has gone, or left the socket's namespace; this is final
 */

#include "socket.h"

static int bsc_station_check(const struct bsc_params *params, bool raw, u16 address)
{
	bool bisync = params->protocol == BSC_PROTOCOL_BISYNC;
	bool addressed = bisync && !raw && bsc_mode_is_multipoint(params->mode);

	if (raw && !bisync)
		return -EPROTOTYPE;
	return addressed == (address != BSC_STATION_ANY) ? 0 : -EINVAL;
}

/* Returns whether every bound socket could stay bound under these parameters. */
bool bsc_stations_suit(struct bsc_line *line, const struct bsc_params *params)
{
	struct bsc_sock *bs;

	lockdep_assert_held(&line->lock);
	list_for_each_entry(bs, &line->sockets, node)
		if (bsc_station_check(params, bs->station.raw, bs->station.info.address))
			return false;
	return true;
}

/* Sets the error for SO_ERROR. It replaces an earlier outage, even one that recvmmsg() saved. */
static void bsc_set_pending_outage(struct bsc_sock *bs, int err)
{
	WRITE_ONCE(bs->sk.sk_err_soft, -err);
	cmpxchg(&bs->sk.sk_err, ENETDOWN, 0);
}

static int bsc_station_attach(struct bsc_line *line, struct bsc_sock *bs)
{
	struct bsc_station *station = &bs->station;
	int err;

	lockdep_assert_held(&line->lock);
	station->info.select = bs->select;
	list_add_tail(&station->node, &line->stations);
	err = line->ops->attach(line->engine, station);
	if (err) {
		list_del(&station->node);
		return err;
	}

	WRITE_ONCE(bs->link_error, 0);
	bsc_set_pending_outage(bs, 0);
	bs->sk.sk_write_space(&bs->sk);
	return 0;
}

static void bsc_station_detach(struct bsc_line *line, struct bsc_sock *bs, int err)
{
	struct bsc_station *station = &bs->station;

	lockdep_assert_held(&line->lock);
	line->ops->detach(line->engine, station, err);
	list_del(&station->node);
	station->verdict = BSC_VERDICT_NONE;
	station->info.state = BSC_STATION_UNKNOWN;

	if (bs->send_open)
		bsc_send_broken(station, err);
	bsc_send_fail_queued(bs, err);
	if (bs->recv_open)
		bsc_recv_event(station, BSC_EVENT_ABANDONED, err, NULL);
}

static void bsc_report_outage(struct bsc_sock *bs, int err)
{
	bsc_set_pending_outage(bs, err);
	/* A reader that sees link_error must also see that error, and every earlier record. */
	smp_wmb();
	WRITE_ONCE(bs->link_error, err);
	/* A reader that sees the count sees the error. */
	smp_store_release(&bs->outages, bs->outages + 1);
	/* Unlike sk_error_report(), this wakes a waiter whatever it waits for. */
	bs->sk.sk_state_change(&bs->sk);
	sk_error_report(&bs->sk);
}

int bsc_station_bind(struct bsc_sock *bs, struct bsc_line *line, u16 address)
{
	struct bsc_sock *other;
	int err;

	lockdep_assert_held(&line->lock);
	if (line->closing)
		return -ENODEV;
	err = bsc_station_check(&line->params, bs->station.raw, address);
	if (err)
		return err;
	list_for_each_entry(other, &line->sockets, node) {
		u16 taken = other->station.info.address;

		if (taken == address || taken == BSC_STATION_ANY || address == BSC_STATION_ANY)
			return -EADDRINUSE;
	}
	if (line->socket_count == BSC_MAX_STATIONS)
		return -EUSERS;

	bs->station.info.address = address;
	bs->station.info.select = bs->select;
	bs->ifindex = line->dev->ifindex;
	bs->link_error = -ENETDOWN;
	if (line->engine) {
		err = bsc_station_attach(line, bs);
		if (err)
			return err;
	}

	list_add_tail(&bs->node, &line->sockets);
	WRITE_ONCE(line->socket_count, line->socket_count + 1);
	kobject_get(&line->kobj);
	/* Publishes the fields above to bsc_sock_line(). */
	smp_store_release(&bs->line, line);
	bs->sk.sk_write_space(&bs->sk);
	return 0;
}

/* Frees the socket's station for another owner. Its transfers fail with @err. */
void bsc_station_unbind(struct bsc_sock *bs, int err)
{
	struct bsc_line *line = bs->line;

	lockdep_assert_held(&line->lock);
	if (list_empty(&bs->node))
		return;
	if (!bs->link_error)
		bsc_station_detach(line, bs, err);
	list_del_init(&bs->node);
	WRITE_ONCE(line->socket_count, line->socket_count - 1);
	bsc_report_outage(bs, -ENODEV);
}

int bsc_stations_start(struct bsc_line *line)
{
	struct bsc_sock *bs;
	int err;

	lockdep_assert_held(&line->lock);
	list_for_each_entry(bs, &line->sockets, node) {
		err = bsc_station_attach(line, bs);
		if (err)
			return err;
	}
	return 0;
}

void bsc_stations_stop(struct bsc_line *line, int err)
{
	struct bsc_sock *bs;

	lockdep_assert_held(&line->lock);
	list_for_each_entry(bs, &line->sockets, node) {
		if (bs->link_error)
			continue;
		bsc_station_detach(line, bs, err);
		bsc_report_outage(bs, err);
	}
}

void bsc_stations_evict(struct bsc_line *line)
{
	struct bsc_sock *bs, *next;

	lockdep_assert_held(&line->lock);
	list_for_each_entry_safe(bs, next, &line->sockets, node)
		bsc_station_unbind(bs, -ENODEV);
}
