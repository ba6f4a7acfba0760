// SPDX-License-Identifier: GPL-2.0
/*
 * This file provides /sys/class/net/IF/bsc, with a file for each parameter, and one for
 * each counter in its stats folder. Nothing here may take RTNL, because the files are
 * removed under RTNL.
 */

#include "counters.h"
#include "line.h"

static struct bsc_line *bsc_kobj_line(struct kobject *kobj)
{
	return container_of(kobj, struct bsc_line, kobj);
}

static ssize_t bsc_state_show(struct kobject *kobj, struct kobj_attribute *attr, char *buf)
{
	struct bsc_line *line = bsc_kobj_line(kobj);
	enum bsc_line_state state;

	mutex_lock(&line->lock);
	state = bsc_line_state(line);
	mutex_unlock(&line->lock);
	return sysfs_emit(buf, "%s\n", bsc_line_state_name(state));
}

static ssize_t bsc_tty_show(struct kobject *kobj, struct kobj_attribute *attr, char *buf)
{
	return sysfs_emit(buf, "%s\n", bsc_kobj_line(kobj)->port_name);
}

static struct kobj_attribute state_attr = __ATTR(state, 0444, bsc_state_show, NULL);
static struct kobj_attribute tty_attr = __ATTR(tty, 0444, bsc_tty_show, NULL);

/* bsc_sysfs_init() fills these in. Each index is also that of the parameter or the counter. */
static struct kobj_attribute param_attrs[BSC_PARAM_MAX + 1];
static struct kobj_attribute counter_attrs[BSC_COUNTERS];

static struct attribute *line_list[2 + BSC_PARAM_MAX + 1] = { &state_attr.attr, &tty_attr.attr };
static struct attribute *counter_list[BSC_COUNTERS + 1];

static const struct attribute_group line_group = { .attrs = line_list };
static const struct attribute_group counter_group = { .name = "stats", .attrs = counter_list };
static const struct attribute_group *line_groups[] = { &line_group, &counter_group, NULL };

static ssize_t bsc_param_show(struct kobject *kobj, struct kobj_attribute *attr, char *buf)
{
	struct bsc_line *line = bsc_kobj_line(kobj);
	char text[BSC_PARAM_TEXT_SIZE];

	mutex_lock(&line->lock);
	bsc_param_format(&line->params, &bsc_param_table[attr - param_attrs], text);
	mutex_unlock(&line->lock);
	return sysfs_emit(buf, "%s\n", text);
}

static int bsc_change_param(struct bsc_line *line, const struct bsc_param *param, const char *text)
{
	struct bsc_params params = line->params;
	const char *why;

	lockdep_assert_held(&line->lock);
	if (bsc_param_parse(&params, param, text))
		return -EINVAL;
	if (line->engine && param->busy)
		return -EBUSY;
	return bsc_line_set_params(line, &params, &why);
}

static bool bsc_may_change(struct bsc_line *line)
{
	struct net *net;
	bool allowed;

	rcu_read_lock();
	net = dev_net(line->dev);
	allowed = ns_capable(net->user_ns, CAP_NET_ADMIN);
	rcu_read_unlock();
	return allowed;
}

static ssize_t bsc_param_store(struct kobject *kobj, struct kobj_attribute *attr, const char *buf,
			       size_t count)
{
	size_t len = count && buf[count - 1] == '\n' ? count - 1 : count;
	char text[BSC_PARAM_TEXT_SIZE] = "";
	struct bsc_line *line = bsc_kobj_line(kobj);
	int err;

	if (!bsc_may_change(line))
		return -EPERM;
	if (len >= sizeof(text) || memchr(buf, '\0', len))
		return -EINVAL;
	memcpy(text, buf, len);

	bsc_line_enter(line);
	err = bsc_change_param(line, &bsc_param_table[attr - param_attrs], text);
	bsc_line_leave(line);
	if (err)
		return err;
	schedule_work(&line->announce_work);
	return count;
}

static ssize_t bsc_counter_show(struct kobject *kobj, struct kobj_attribute *attr, char *buf)
{
	struct bsc_line *line = bsc_kobj_line(kobj);
	u64 value;

	mutex_lock(&line->lock);
	value = line->counters[attr - counter_attrs];
	mutex_unlock(&line->lock);
	return sysfs_emit(buf, "%llu\n", value);
}

void __init bsc_sysfs_init(void)
{
	int id;

	for (id = 1; id <= BSC_PARAM_MAX; id++) {
		param_attrs[id].attr.name = bsc_param_table[id].name;
		param_attrs[id].attr.mode = 0644;
		param_attrs[id].show = bsc_param_show;
		param_attrs[id].store = bsc_param_store;
		line_list[id + 1] = &param_attrs[id].attr;
	}
	for (id = 0; id < BSC_COUNTERS; id++) {
		counter_attrs[id].attr.name = bsc_counter_table[id].name;
		counter_attrs[id].attr.mode = 0444;
		counter_attrs[id].show = bsc_counter_show;
		counter_list[id] = &counter_attrs[id].attr;
	}
}

static void bsc_line_release(struct kobject *kobj)
{
	struct bsc_line *line = bsc_kobj_line(kobj);

	mutex_destroy(&line->lock);
	kfree(line);
}

static const struct kobj_type line_type = {
	.release	= bsc_line_release,
	.sysfs_ops	= &kobj_sysfs_ops,
	.default_groups	= line_groups,
};

/* Returns a line with one reference and no port or device yet, or NULL. */
struct bsc_line *bsc_line_alloc(void)
{
	struct bsc_line *line = kzalloc(sizeof(*line), GFP_KERNEL);

	if (line) {
		kobject_init(&line->kobj, &line_type);
		bsc_line_init(line);
	}
	return line;
}

int bsc_sysfs_add(struct bsc_line *line)
{
	ASSERT_RTNL();
	return kobject_add(&line->kobj, &line->dev->dev.kobj, BSC_LINK_KIND);
}
