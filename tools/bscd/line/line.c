// SPDX-License-Identifier: GPL-2.0
/*
 * Each event that may have changed a line (news from its port, a message from rtnetlink, an error
 * on a socket) only schedules review(), which reads the present state of the interface.
 */
#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>

#include "../../../net/bsc/port_limits.h"
#include "base/job.h"
#include "lib/alloc.h"
#include "line/line.h"

#define REVIEW_RETRY_MS 1000

/* This job sets parameters on a running line. @line is NULL once that has been freed. */
struct line_update {
	struct job job;
	struct line *line;
	int ifindex, err;
	struct bsc_params params;
	u64 which;
	char why[LINK_WHY_MAX];
};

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

/* Sets our parameters on a line that others attached, and brings it up when it is first seen. */
static bool adopt(struct line *line, struct link_info *info)
{
	const struct line_settings *settings = line->settings;
	u64 which = settings->imposed & link_params_differ(&settings->params, &info->params);
	bool raise = !info->up && !settings->shared && line->raised != info->ifindex;
	char why[LINK_WHY_MAX];

	if (!info->up && !raise)
		return true;
	if (which && link_set_params(info->ifindex, &settings->params, which, why)) {
		retry_later(line, "set the parameters of", why);
		return false;
	}
	if (raise && link_set_up(info->ifindex, why)) {
		retry_later(line, "bring up", why);
		return false;
	}
	line->raised = info->ifindex;
	if ((which || raise) && link_get(line->raised, NULL, info)) {
		timer_start(&line->review, REVIEW_RETRY_MS);
		return false;
	}
	return true;
}

static void update_work(struct job *job)
{
	struct line_update *update = container_of(job, struct line_update, job);

	update->err = link_set_params(update->ifindex, &update->params, update->which, update->why);
}

static void update_done(struct job *job)
{
	struct line_update *update = container_of(job, struct line_update, job);
	struct line *line = update->line;

	if (line) {
		line->update = NULL;
		line->outdated |= !!update->err;
		if (update->err)
			retry_later(line, "set the parameters of", update->why);
		else
			timer_start(&line->review, 0);
	}
	free(update);
}

/* Gives the kernel those of our parameters that differ, and that may change while a line is up. */
static void update_params(struct line *line)
{
	const struct line_settings *settings = line->settings;
	u64 which = link_params_differ(&settings->params, &line->params);
	const struct bsc_param *param;

	bsc_for_each_param(param)
		if (param->busy)
			which &= ~LINK_PARAM(bsc_param_id(param));
	if (!line->port)
		which &= settings->imposed;
	line->outdated = false;
	if (!which)
		return;
	line->update = zalloc(sizeof(*line->update));
	*line->update = (struct line_update){
		.job = { .work = update_work, .done = update_done },
		.line = line,
		.ifindex = line->ifindex,
		.params = settings->params,
		.which = which,
	};
	job_start(&line->update->job);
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
		retry_later(line, "look at", strerror(-err));
		return;
	}

	if (info.ifindex != line->ifindex || !info.up)
		go_down(line);
	line->ifindex = info.ifindex;
	if (!line->port && !line->up && !adopt(line, &info))
		return;
	line->params = info.params;
	line->baud = info.baud;
	port_check_settings(line->port);
	if (line->outdated && !line->update)
		update_params(line);
	if (!info.up)
		fault_set(&line->fault, line->section, "line %s is down (waiting)", info.name);
	else if (failed)
		timer_start(&line->review, REVIEW_RETRY_MS);
	else if (!line->up)
		come_up(line, &info);
	else if (!line->update)
		fault_clear(&line->fault);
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
	if (line->update)
		line->update->line = NULL;
	section_unwatch(&line->watcher);
	LIST_REMOVE(line, next);
	port_free(line->port);
	timer_stop(&line->review);
	fault_clear(&line->fault);
	free(line);
}
