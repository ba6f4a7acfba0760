// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * This file attaches lines, and reads and changes them. A handle never changes after it has been
 * made, and each call asks the kernel afresh, so threads need no lock.
 */
#include <fcntl.h>
#include <unistd.h>

#include "discipline.h"
#include "explain.h"
#include "libbsc.h"
#include "settings.h"
#include "tty_lock.h"

_Static_assert(BSC_PARAM_TEXT_SIZE <= BSC_VALUE_SIZE, "programs' buffers must hold every value");

/* @fd is the tty and @lock its lock files; or @fd is -1, if somebody else attached the line. */
struct bsc_line {
	int ifindex;
	char name[IF_NAMESIZE];
	int fd;
	struct tty_lock lock;
};

struct visitor {
	void (*visit)(const struct bsc_line_status *status, void *arg);
	void *arg;
};

static int read_link(const struct bsc_line *line, struct link_info *info)
{
	int err = link_get(line->ifindex, NULL, info);

	if (!err && !info->is_bsc)
		err = -ENODEV;
	return err ? explain_from(NULL, err) : 0;
}

static int attach(struct bsc_line *line, const char *tty, const struct attach_settings *settings)
{
	char why[EXPLANATION_MAX];
	struct link_info info;
	int err;

	line->fd = tty_lock_open(&line->lock, tty, O_RDWR, why, sizeof(why));
	if (line->fd < 0)
		return explain(line->fd, "%s", why);
	err = discipline_reclaim(line->fd, settings->name ?: "", why, sizeof(why)) ?:
	      tty_setup(line->fd, settings->baud, settings->format, why, sizeof(why)) ?:
	      discipline_attach_down(line->fd, settings->name, &settings->params, why, sizeof(why));
	if (err < 0)
		return explain(err, "%s: %s", tty, why);
	line->ifindex = err;

	err = read_link(line, &info);
	if (err)
		return err;
	strcpy(line->name, info.name);
	return settings->up ? bsc_line_up(line) : 0;
}

int bsc_attach(struct bsc_line **line, const char *tty, const char *const settings[])
{
	struct attach_settings parsed;
	int err = attach_settings_parse(&parsed, settings, true);

	*line = NULL;
	if (err)
		return err;
	*line = calloc(1, sizeof(**line));
	if (!*line)
		return explain_from(NULL, -ENOMEM);
	err = attach(*line, tty, &parsed);
	if (err) {
		bsc_line_close(*line);
		*line = NULL;
	}
	return err;
}

int bsc_line_open(struct bsc_line **line, const char *name)
{
	struct link_info info;
	int err = link_get(0, name, &info);

	*line = NULL;
	if (err == -ENODEV)
		return explain(err, "there is no line %s; 'bscctl status' lists them", name);
	if (err)
		return explain(err, "cannot look up %s: %s", name, strerror(-err));
	if (!info.is_bsc)
		return explain(-ENODEV, "%s is not a SECS-I or bisync line", name);
	*line = malloc(sizeof(**line));
	if (!*line)
		return explain_from(NULL, -ENOMEM);
	**line = (struct bsc_line){ .ifindex = info.ifindex, .fd = -1 };
	strcpy((*line)->name, info.name);
	return 0;
}

void bsc_line_close(struct bsc_line *line)
{
	if (line && line->fd >= 0) {
		/* After a failure to attach, the discipline on the tty may be somebody else's. */
		if (line->ifindex)
			discipline_detach(line->fd);
		tty_lock_release(&line->lock);
		close(line->fd);
	}
	free(line);
}

const char *bsc_line_name(const struct bsc_line *line)
{
	return line->name;
}

int bsc_line_fd(const struct bsc_line *line)
{
	if (line->fd < 0)
		return explain(-EBADF, "%s was not attached through this handle", line->name);
	return line->fd;
}

const char *bsc_line_warning(const struct bsc_line *line)
{
	return line->lock.warning;
}

static int explain_change(const struct bsc_line *line, int err, const char *why)
{
	if (!err)
		return 0;
	if (err == -ENODEV)
		return explain_from(NULL, err);
	return explain(err, "%s: %s", line->name,
		       err == -EPERM ? "a change needs root, or CAP_NET_ADMIN" : why);
}

int bsc_line_up(struct bsc_line *line)
{
	char why[LINK_WHY_MAX];

	return explain_change(line, link_set_up(line->ifindex, why), why);
}

int bsc_line_down(struct bsc_line *line)
{
	char why[LINK_WHY_MAX];

	return explain_change(line, link_set_down(line->ifindex, why), why);
}

int bsc_line_set(struct bsc_line *line, const char *const settings[])
{
	struct attach_settings parsed;
	char why[LINK_WHY_MAX];
	struct link_info info;
	int err = attach_settings_parse(&parsed, settings, false) ?: read_link(line, &info);

	if (err)
		return err;
	err = link_set_params(line->ifindex, &parsed.params, parsed.given, why);
	return explain_change(line, err, why);
}

static void describe(const struct link_info *info, struct bsc_line_status *status)
{
	*status = (struct bsc_line_status){
		.ifindex = info->ifindex,
		.baud = info->baud,
		.sockets = info->sockets,
		.last_error = info->last_error,
		.port_limits = info->port_limits,
		.up = info->up,
	};
	snprintf(status->name, sizeof(status->name), "%s", info->name);
	snprintf(status->tty, sizeof(status->tty), "%s", info->tty);
	snprintf(status->state, sizeof(status->state), "%s", bsc_line_state_name(info->state));
}

int bsc_line_get_status(struct bsc_line *line, struct bsc_line_status *status)
{
	struct link_info info;
	int err = read_link(line, &info);

	if (!err)
		describe(&info, status);
	return err;
}

static void visit_link(const struct link_info *info, void *arg)
{
	const struct visitor *visitor = arg;
	struct bsc_line_status status;

	describe(info, &status);
	visitor->visit(&status, visitor->arg);
}

int bsc_each_line(void (*visit)(const struct bsc_line_status *status, void *arg), void *arg)
{
	int err = link_each(visit_link, &(struct visitor){ visit, arg });

	return err ? explain(err, "cannot list the lines: %s", strerror(-err)) : 0;
}

int bsc_line_get(struct bsc_line *line, const char *name, char *value, size_t size)
{
	const struct bsc_param *param = attach_settings_find(name);
	char text[BSC_PARAM_TEXT_SIZE];
	struct link_info info;
	int err = param ? read_link(line, &info) : -EINVAL;

	if (err)
		return err;
	if (!(info.known & LINK_PARAM(bsc_param_id(param))))
		return explain(-EOPNOTSUPP, "cannot read %s: %s", param->name,
			       "the module is of another release than libbsc");
	bsc_param_format(&info.params, param, text);
	if (strlen(text) >= size)
		return explain(-ERANGE, "the value of %s needs %zu bytes", param->name,
			       strlen(text) + 1);
	strcpy(value, text);
	return 0;
}

int bsc_line_get_counters(struct bsc_line *line, uint64_t values[], size_t count)
{
	struct link_info info;
	int err = read_link(line, &info);

	if (err)
		return err;
	for (size_t i = 0; i < count; i++)
		values[i] = i < BSC_COUNTERS ? info.counters[i] : 0;
	return BSC_COUNTERS;
}

int bsc_line_get_counter(struct bsc_line *line, const char *name, uint64_t *value)
{
	struct link_info info;

	for (size_t i = 0; i < BSC_COUNTERS; i++) {
		if (!strcasecmp(name, bsc_counter_name(i))) {
			int err = read_link(line, &info);

			if (!err)
				*value = info.counters[i];
			return err;
		}
	}
	return explain(-EINVAL, "there is no counter \"%s\"; 'ip link xstats type bsc' shows them",
		       name);
}

const char *bsc_parameter_name(size_t index)
{
	return index < BSC_PARAM_MAX ? bsc_param_table[index + 1].name : NULL;
}

const char *bsc_counter_name(size_t index)
{
	return index < BSC_COUNTERS ? bsc_counter_table[index].name : NULL;
}
