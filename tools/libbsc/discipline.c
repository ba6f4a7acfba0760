// SPDX-License-Identifier: LGPL-2.1-or-later
#include <linux/tty.h>
#include <sys/ioctl.h>

#include "discipline.h"
#include "module.h"

static int attached_link(int fd, struct link_info *info)
{
	struct ifreq ifr = { 0 };

	return ioctl(fd, SIOCGIFNAME, &ifr) ? -errno : link_get(0, ifr.ifr_name, info);
}

void discipline_detach(int fd)
{
	int ldisc = N_TTY;

	ioctl(fd, TIOCSETD, &ldisc);
}

int discipline_reclaim(int fd, const char *name, char *why, size_t why_size)
{
	struct link_info info;
	int ldisc;

	if (ioctl(fd, TIOCGETD, &ldisc) || ldisc == N_TTY)
		return 0;
	if (ldisc != module_ldisc() || attached_link(fd, &info)) {
		snprintf(why, why_size, "another program has put line discipline %d on it", ldisc);
		return -EBUSY;
	}
	if (info.up && strcmp(info.name, name)) {
		snprintf(why, why_size, "it already carries the interface %s", info.name);
		return -EBUSY;
	}
	discipline_detach(fd);
	return 0;
}

static int configure(int fd, const char *name, const struct bsc_params *params, char *why,
		     size_t why_size)
{
	char reason[LINK_WHY_MAX];
	struct link_info info;
	int err = attached_link(fd, &info);

	if (err) {
		snprintf(why, why_size, "cannot find its interface: %s", strerror(-err));
		return err;
	}
	err = link_set_params(info.ifindex, params, link_params_differ(params, &info.params),
			      reason);
	if (err) {
		snprintf(why, why_size, "cannot set the line's parameters: %s", reason);
		return err;
	}
	err = name ? link_set_name(info.ifindex, name, reason) : 0;
	if (err) {
		snprintf(why, why_size, "cannot name its interface %s: %s", name,
			 err == -EEXIST ? "another has that name" : reason);
		return err;
	}
	return info.ifindex;
}

int discipline_attach_down(int fd, const char *name, const struct bsc_params *params, char *why,
			   size_t why_size)
{
	int ldisc = module_ldisc(), result;

	if (ldisc < 0) {
		snprintf(why, why_size, "the module n_bsc is not loaded (modprobe n_bsc)");
		return ldisc;
	}
	if (ioctl(fd, TIOCSETD, &ldisc)) {
		result = -errno;
		snprintf(why, why_size, "cannot attach the line discipline: %s%s",
			 strerror(-result), result == -EPERM ? " (needs CAP_NET_ADMIN)" : "");
		return result;
	}
	result = configure(fd, name, params, why, why_size);
	if (result < 0)
		discipline_detach(fd);
	return result;
}

int discipline_attach(int fd, const char *name, const struct bsc_params *params, char *why,
		      size_t why_size)
{
	int ifindex = discipline_attach_down(fd, name, params, why, why_size), err;
	char reason[LINK_WHY_MAX];

	if (ifindex < 0)
		return ifindex;
	err = link_set_up(ifindex, reason);
	if (!err)
		return ifindex;
	snprintf(why, why_size, "cannot bring the line up: %s", reason);
	discipline_detach(fd);
	return err;
}
