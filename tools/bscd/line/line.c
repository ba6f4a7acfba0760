// SPDX-License-Identifier: GPL-2.0
/*
 * Each event that may have changed a line (news from its port, a message from rtnetlink, an error
 * on a socket) only schedules review(), which has a job read the present state of the interface.
 */
#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>

#include "../../../net/bsc/port_limits.h"
#include "lib/alloc.h"
#include "line/line.h"
#include "line/link_query.h"

#define REVIEW_RETRY_MS 1000

static struct mnl_socket *monitor;
static struct event monitor_event;

/* A NULL @info stands for any interface. */
static void review_affected(const struct link_info *info)
{
	struct section *section;
	struct line *line;

	TAILQ_FOREACH(section, &sections, next)
		LIST_FOREACH(line, &section->lines, next)
			if (!info || info->ifindex == line->ifindex ||
			    (!line->port && !strcmp(info->name, line->settings->name)))
				timer_start(&line->review, 0);
}

static void monitor_readable(evutil_socket_t fd, short what, void *unused)
{
	struct nlmsghdr buffer[8192 / sizeof(struct nlmsghdr)];
	int len = mnl_socket_recvfrom(monitor, buffer, sizeof(buffer));
	struct link_info info;

	if (len < 0 && errno != EAGAIN)
		review_affected(NULL);
	for (const struct nlmsghdr *nlh = buffer; mnl_nlmsg_ok(nlh, len);
	     nlh = mnl_nlmsg_next(nlh, &len)) {
		link_parse(nlh, &info);
		review_affected(&info);
	}
}

static int monitor_links(void)
{
	if (monitor)
		return 0;
	monitor = mnl_socket_open2(NETLINK_ROUTE, SOCK_NONBLOCK | SOCK_CLOEXEC);
	if (!monitor)
		return -errno;
	if (mnl_socket_bind(monitor, RTMGRP_LINK, MNL_SOCKET_AUTOPID)) {
		int err = -errno;

		mnl_socket_close(monitor);
		monitor = NULL;
		return err;
	}
	event_assign(&monitor_event, loop, mnl_socket_get_fd(monitor), EV_READ | EV_PERSIST,
		     monitor_readable, NULL);
	loop_watch(&monitor_event, true);
	return 0;
}

static void go_down(struct line *line)
{
	if (!line->up)
		return;
	line->up = false;
	line->ops->down(line, line->arg);
}

static void retry_later(struct line *line, const char *what, const char *why)
{
	fault_set(&line->fault, line->section, "cannot %s %s: %s (retrying)", what,
		  line->settings->name, why);
	timer_start(&line->review, REVIEW_RETRY_MS);
}

static void settings_changed(void *arg)
{
	struct line *line = arg;

	line->outdated = true;
	timer_start(&line->review, 0);
}

static void gone(struct line *line)
{
	go_down(line);
	line->ifindex = 0;
	line->resting = false;
	if (line->port) {
		fault_clear(&line->fault);
		port_lost(line->port, "it was hung up or unplugged");
	} else {
		fault_set(&line->fault, line->section, "there is no line called %s (waiting)",
			  line->settings->name);
	}
}

static void come_up(struct line *line, const struct link_info *info)
{
	/* For a port of our own, we have made that request. */
	u32 limits = info->port_limits & ~(line->port ? BSC_LIMIT_COUNTS_ON_REQUEST : 0);

	line->up = true;
	line->ops->up(line, line->arg);
	if (line->failed)
		return;
	fault_clear(&line->fault);
	port_report_limits(line->section, info->tty, limits, &info->params);
	log_info(line->section, "line %s is up", line->settings->name);
}

static void take_state(struct line *line, const struct link_query *query)
{
	const struct link_info *info = &query->info;
	bool resting = line->resting;

	if (info->ifindex != line->ifindex || !info->up)
		go_down(line);
	line->ifindex = info->ifindex;
	line->resting = false;
	if (query->unusable)
		return;
	line->params = info->params;
	line->baud = info->baud;
	port_check_settings(line->port);
	if (!info->up)
		fault_set(&line->fault, line->section, "line %s is down (waiting)", info->name);
	else if (resting)
		timer_start(&line->review, REVIEW_RETRY_MS);
	else if (!line->up)
		come_up(line, info);
	else if (!query->refused)
		fault_clear(&line->fault);
}

static void reviewed(const struct link_query *query, void *arg)
{
	struct line *line = arg;

	line->query = NULL;
	line->raised = query->raised;
	line->outdated |= query->outdated && (query->err || query->refused);
	/* The answer may be from before the failure, whose own review is on its way. */
	if (line->failed)
		return;
	if (query->err == -ENODEV || (!query->err && !query->info.is_bsc))
		gone(line);
	else if (query->err)
		retry_later(line, "look at", strerror(-query->err));
	else
		take_state(line, query);
	if (query->refused && !line->failed)
		retry_later(line, query->refused, query->why);
	if (line->news)
		timer_start(&line->review, 0);
}

static void abandon_query(struct line *line)
{
	if (!line->query)
		return;
	line->outdated |= line->query->outdated;
	line->query->abandoned = true;
	line->query = NULL;
}

static void start_query(struct line *line)
{
	const struct line_settings *settings = line->settings;

	line->query = zalloc(sizeof(*line->query));
	*line->query = (struct link_query){
		.ours = line->port,
		.ifindex = line->ifindex,
		.in_use = line->up,
		.shared = settings->shared,
		.outdated = line->outdated,
		.params = settings->params,
		.imposed = settings->imposed,
		.raised = line->raised,
		.done = reviewed,
		.arg = line,
	};
	memcpy(line->query->name, settings->name, sizeof(settings->name));
	line->outdated = false;
	link_query_start(line->query);
}

static void review(void *arg)
{
	struct line *line = arg;
	int err;

	if (line->failed) {
		abandon_query(line);
		go_down(line);
		line->failed = false;
		line->resting = true;
	}
	line->news = line->query;
	if (line->query || (line->port && !line->ifindex))
		return;
	err = monitor_links();
	if (err)
		retry_later(line, "look at", strerror(-err));
	else
		start_query(line);
}

void line_failed(struct line *line, int err)
{
	if (!line->up || line->failed)
		return;
	if (err != ENETDOWN && err != ENODEV)
		fault_set(&line->fault, line->section, "cannot use line %s: %s (retrying)",
			  line->settings->name,
			  err == EADDRINUSE ? "another section or program has bound it" :
			  err == EPERM ? "binding needs CAP_NET_RAW" : strerror(err));
	line->failed = true;
	timer_start(&line->review, 0);
}

const char *line_send_error(const struct line *line, int err, char *text, size_t size)
{
	static const char maybe[] = "It may have arrived all the same";
	const struct bsc_params *params = &line->params;

	switch (err) {
	case ETIMEDOUT:
		if (bsc_is_half_duplex(params) && params->wait_cts)
			snprintf(text, size, "no answer on the line, or no CTS; %s. %s",
				 "bscctl status says which", maybe);
		else if (params->protocol != BSC_PROTOCOL_SECS1)
			snprintf(text, size, "no answer on the line; %s. %s",
				 "check the cable, the speed and the code", maybe);
		else
			snprintf(text, size,
				 "no answer on the line after %u retries (T2 = %s); %s. %s",
				 params->rty, DURATION(params->t2), "check the cable and the speed",
				 maybe);
		return text;
	case ECOMM:
		return "the far end answered NAK to every retry; check the speed, and for noise";
	case ECONNREFUSED:
		return "the far end refused the bid";
	case ECONNRESET:
		snprintf(text, size, "the far end ended the transmission. %s", maybe);
		return text;
	case EPROTO:
		snprintf(text, size, "the far end answered with text, not ACK; %s. %s",
			 bsc_is_conversational(params) ? "only an ETX block may be answered so" :
							 "set conversational = on", maybe);
		return text;
	case ECANCELED:
		return "it was withdrawn";
	case EMSGSIZE:
		return "it is longer than max_message";
	case ENETDOWN:
	case ENODEV:
		return "the line is down";
	default:
		return strerror(err);
	}
}

static void port_opened(void *arg)
{
	struct line *line = arg;

	line->ifindex = port_ifindex(line->port);
	review(line);
}

static void port_closed(void *arg)
{
	struct line *line = arg;

	abandon_query(line);
	go_down(line);
	fault_clear(&line->fault);
	line->failed = false;
	line->resting = false;
	line->ifindex = 0;
}

struct line *line_new(struct section *section, const struct line_settings *settings,
		      const struct line_ops *ops, void *arg)
{
	static const struct port_ops port_ops = { port_opened, port_closed };
	struct line *line = zalloc(sizeof(*line)), *last = LIST_FIRST(&section->lines);

	line->settings = settings;
	line->params = settings->params;
	line->station = -1;
	line->section = section;
	line->ops = ops;
	line->arg = arg;
	timer_init(&line->review, review, line);
	section_watch(section, &line->watcher, settings_changed, line);

	while (last && LIST_NEXT(last, next))
		last = LIST_NEXT(last, next);
	if (last)
		LIST_INSERT_AFTER(last, line, next);
	else
		LIST_INSERT_HEAD(&section->lines, line, next);

	if (settings->interface[0]) {
		timer_start(&line->review, 0);
	} else {
		line->port = port_new(section, &settings->port, &port_ops, line);
		port_attach(line->port, settings->name, &settings->params);
	}
	return line;
}

void line_free(struct line *line)
{
	if (!line)
		return;
	abandon_query(line);
	section_unwatch(&line->watcher);
	LIST_REMOVE(line, next);
	port_free(line->port);
	timer_stop(&line->review);
	fault_clear(&line->fault);
	free(line);
}
