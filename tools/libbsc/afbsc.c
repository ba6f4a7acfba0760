// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>
#include <linux/errqueue.h>

#include "afbsc.h"
#include "module.h"

union control {
	struct cmsghdr align;
	char bytes[256];
};

int afbsc_set(int fd, int option, uint32_t value)
{
	return setsockopt(fd, SOL_BSC, option, &value, sizeof(value)) ? -errno : 0;
}

static int set_options(int fd, const struct afbsc_options *options)
{
	int err = 0;

	if (options->gate)
		err = afbsc_set(fd, BSC_GATE, options->gate);
	if (!err && options->confirm)
		err = afbsc_set(fd, BSC_CONFIRM, options->confirm);
	if (!err && options->events)
		err = afbsc_set(fd, BSC_EVENTS, options->events);
	if (!err && options->stop_on_failure)
		err = afbsc_set(fd, BSC_STOP_ON_FAILURE, 1);
	if (!err && options->has_select)
		err = afbsc_set(fd, BSC_SELECT_ADDRESS, options->select);
	return err;
}

int afbsc_open(int ifindex, const struct afbsc_options *options)
{
	int family = module_family(), fd, err;
	const struct sockaddr_bsc address = {
		.sbsc_family = family,
		.sbsc_ifindex = ifindex,
		.sbsc_station = options->has_station ? options->station : BSC_STATION_ANY,
	};

	if (family < 0)
		return family == -ENOENT ? -EAFNOSUPPORT : family;
	fd = socket(family, (options->raw ? SOCK_RAW : SOCK_SEQPACKET) | SOCK_CLOEXEC |
		    SOCK_NONBLOCK, 0);
	if (fd < 0)
		return -errno;
	err = set_options(fd, options);
	if (!err && bind(fd, (const struct sockaddr *)&address, sizeof(address)))
		err = -errno;
	if (!err)
		return fd;
	close(fd);
	return err;
}

/* Copies the ancillary data of that type, and returns whether there was any. */
static bool get_control(struct msghdr *msg, int type, void *value, size_t size)
{
	for (struct cmsghdr *cmsg = CMSG_FIRSTHDR(msg); cmsg; cmsg = CMSG_NXTHDR(msg, cmsg)) {
		if (cmsg->cmsg_level == SOL_BSC && cmsg->cmsg_type == type &&
		    cmsg->cmsg_len >= CMSG_LEN(size)) {
			memcpy(value, CMSG_DATA(cmsg), size);
			return true;
		}
	}
	return false;
}

int afbsc_receive(int fd, void *data, size_t size, int flags, struct afbsc_record *record)
{
	struct iovec iov = { data, size };
	union control control;
	struct msghdr msg = {
		.msg_iov = &iov, .msg_iovlen = 1,
		.msg_control = &control, .msg_controllen = sizeof(control),
	};
	ssize_t len = recvmsg(fd, &msg, flags | MSG_TRUNC);
	uint32_t transparent = 0;

	if (len < 0)
		return -errno;
	*record = (struct afbsc_record){
		.len = len,
		.is_event = msg.msg_flags & MSG_BSC_EVENT,
		.last = msg.msg_flags & MSG_EOR,
	};
	if (record->is_event && size >= sizeof(record->event))
		memcpy(&record->event, data, sizeof(record->event));
	get_control(&msg, BSC_CMSG_HEADING, &record->heading, sizeof(uint32_t));
	get_control(&msg, BSC_CMSG_TRANSPARENT, &transparent, sizeof(uint32_t));
	record->transparent = transparent;
	record->has_ticket = get_control(&msg, BSC_CMSG_TICKET, &record->ticket, sizeof(uint32_t));
	return 0;
}

int afbsc_receive_alloc(int fd, void **data, struct afbsc_record *record)
{
	int err = afbsc_receive(fd, NULL, 0, MSG_PEEK, record);
	size_t size;

	*data = NULL;
	if (err)
		return err;
	size = record->len;
	*data = malloc(size ? size : 1);
	if (!*data)
		return -ENOMEM;
	err = afbsc_receive(fd, *data, size, 0, record);
	if (!err && record->len > size)
		err = -EMSGSIZE;
	if (err) {
		free(*data);
		*data = NULL;
	}
	return err;
}

static void put_control(struct msghdr *msg, int type, uint32_t value)
{
	struct cmsghdr *cmsg = (void *)((char *)msg->msg_control + msg->msg_controllen);

	cmsg->cmsg_len = CMSG_LEN(sizeof(value));
	cmsg->cmsg_level = SOL_BSC;
	cmsg->cmsg_type = type;
	memcpy(CMSG_DATA(cmsg), &value, sizeof(value));
	msg->msg_controllen += CMSG_SPACE(sizeof(value));
}

int afbsc_send(int fd, const void *data, size_t len, int flags, const struct afbsc_text *text)
{
	struct iovec iov = { (void *)data, len };
	union control control = { .bytes = "" };
	struct msghdr msg = { .msg_iov = &iov, .msg_iovlen = 1, .msg_control = &control };

	if (text && text->heading)
		put_control(&msg, BSC_CMSG_HEADING, text->heading);
	if (text && text->has_transparent)
		put_control(&msg, BSC_CMSG_TRANSPARENT, text->transparent);
	return sendmsg(fd, &msg, flags | MSG_NOSIGNAL) < 0 ? -errno : 0;
}

int afbsc_outcome(int fd, struct afbsc_outcome *outcome)
{
	union control control;
	struct msghdr msg = { .msg_control = &control, .msg_controllen = sizeof(control) };
	struct sock_extended_err report;

	if (recvmsg(fd, &msg, MSG_ERRQUEUE | MSG_DONTWAIT) < 0)
		return -errno;
	if (!get_control(&msg, BSC_CMSG_OUTCOME, &report, sizeof(report)))
		return -EPROTO;
	*outcome = (struct afbsc_outcome){
		.number = report.ee_data,
		.error = report.ee_errno,
		.started = report.ee_info & BSC_OUTCOME_STARTED,
	};
	return 0;
}
