// SPDX-License-Identifier: GPL-2.0
/*
 * Whatever may have changed a line (its port, a message from rtnetlink, an error
 * on a socket) only asks for a review, which looks at the interface as it is now.
 */
#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>

#include "lib/alloc.h"
#include "line/line.h"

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

static void trouble(struct line *line, const char *what, const char *why)
{
	fault_set(&line->fault, line->section, "cannot %s %s: %s (retrying)", what,
		  line->settings->name, why);
	timer_start(&line->review, REVIEW_RETRY_MS);
}

/* Someone else's line gets our parameters, and is brought up when it is first seen. */
static bool adopt(struct line *line, struct link_info *info)
{
	const struct line_settings *settings = line->settings;
	u64 which = settings->imposed & link_params_differ(&settings->params, &info->params);
	bool raise = !info->up && !settings->shared && line->raised != info->ifindex;
	char why[LINK_WHY_MAX];

	if (!info->up && !raise)
		return true;
	if (which && link_set_params(info->ifindex, &settings->params, which, why)) {
		trouble(line, "set the parameters of", why);
		return false;
	}
	if (raise && link_set_up(info->ifindex, why)) {
		trouble(line, "bring up", why);
		return false;
	}
	line->raised = info->ifindex;
	if ((which || raise) && link_get(line->raised, NULL, info)) {
		timer_start(&line->review, REVIEW_RETRY_MS);
		return false;
	}
	return true;
}

static void gone(struct line *line)
{
	go_down(line);
	line->ifindex = 0;
	if (line->port) {
		fault_clear(&line->fault);
		port_lost(line->port, "it was hung up or unplugged");
	} else {
		fault_set(&line->fault, line->section, "there is no line called %s (waiting)",
			  line->settings->name);
	}
}

static void come_up(struct line *line)
{
	line->up = true;
	line->ops->up(line, line->arg);
	if (line->failed)
		return;
	fault_clear(&line->fault);
	log_info(line->section, "line %s is up", line->settings->name);
}

static void review(void *arg)
{
	struct line *line = arg;
	bool failed = line->failed;
	struct link_info info;
	int err;

	if (failed)
		go_down(line);
	line->failed = false;
	if (line->port && !line->ifindex)
		return;

	err = monitor_links();
	if (!err)
		err = link_get(line->port ? line->ifindex : 0, line->settings->name, &info);
	if (err == -ENODEV || (!err && !info.is_bsc)) {
		gone(line);
		return;
	}
	if (err) {
		trouble(line, "look at", strerror(-err));
		return;
	}

	if (info.ifindex != line->ifindex || !info.up)
		go_down(line);
	line->ifindex = info.ifindex;
	if (!line->port && !line->up && !adopt(line, &info))
		return;
	line->params = info.params;
	if (!info.up)
		fault_set(&line->fault, line->section, "line %s is down (waiting)", info.name);
	else if (failed)
		timer_start(&line->review, REVIEW_RETRY_MS);
	else if (!line->up)
		come_up(line);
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
		if (params->protocol != BSC_PROTOCOL_SECS1)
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

	go_down(line);
	fault_clear(&line->fault);
	line->failed = false;
	line->ifindex = 0;
}

struct line *line_new(struct section *section, const struct line_settings *settings,
		      const struct line_ops *ops, void *arg)
{
	static const struct port_ops port_ops = { port_opened, port_closed };
	struct line *line = zalloc(sizeof(*line)), *last = LIST_FIRST(&section->lines);

	line->settings = settings;
	line->params = settings->params;
	line->section = section;
	line->ops = ops;
	line->arg = arg;
	timer_init(&line->review, review, line);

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
	LIST_REMOVE(line, next);
	port_free(line->port);
	timer_stop(&line->review);
	fault_clear(&line->fault);
	free(line);
}
