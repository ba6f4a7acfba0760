// SPDX-License-Identifier: GPL-2.0
/* Documentation/ABI/testing/sysfs-tty-bsc_wire describes these files of /sys/class/tty/ttyBWn/. */

#include <linux/device.h>

#include "bsc_wire.h"

/**
 * struct wire_attribute - one setting
 * @attr: its file
 * @offset: its place in struct wire_settings
 * @max: its greatest value; the least is 0
 * @words: the names of its values, or NULL for a number
 * @apply: what else a write does, under the cable's lock; may be NULL
 */
struct wire_attribute {
	struct device_attribute attr;
	size_t offset;
	u64 max;
	const char *const *words;
	void (*apply)(struct wire_end *end);
};

static u64 *bsc_wire_field(struct wire_end *end, const struct wire_attribute *setting)
{
	return (u64 *)((char *)&end->set + setting->offset);
}

static ssize_t bsc_wire_setting_show(struct device *dev, struct device_attribute *attr, char *text)
{
	struct wire_attribute *setting = container_of(attr, struct wire_attribute, attr);
	struct wire_end *end = dev_get_drvdata(dev);
	unsigned long flags = bsc_wire_lock(end);
	u64 value = *bsc_wire_field(end, setting);

	bsc_wire_unlock(end, flags);
	if (setting->words)
		return sysfs_emit(text, "%s\n", setting->words[value]);
	return sysfs_emit(text, "%llu\n", value);
}

static bool bsc_wire_parse(const struct wire_attribute *setting, const char *text, u64 *value)
{
	if (setting->words)
		*value = __sysfs_match_string(setting->words, setting->max + 1, text);
	else if (kstrtou64(text, 10, value))
		return false;
	return *value <= setting->max;
}

static ssize_t bsc_wire_setting_store(struct device *dev, struct device_attribute *attr,
				      const char *text, size_t len)
{
	struct wire_attribute *setting = container_of(attr, struct wire_attribute, attr);
	struct wire_end *end = dev_get_drvdata(dev);
	unsigned long flags;
	u64 value;

	if (!bsc_wire_parse(setting, text, &value))
		return -EINVAL;

	flags = bsc_wire_lock(end);
	*bsc_wire_field(end, setting) = value;
	if (setting->apply)
		setting->apply(end);
	bsc_wire_unlock(end, flags);
	return len;
}

static void bsc_wire_restart_faults(struct wire_end *end)
{
	end->position = 0;
}

/* An idle line is all ones. */
static void bsc_wire_restart_stream(struct wire_end *end)
{
	end->carry = 0xff;
}

static void bsc_wire_wake_hung_calls(struct wire_end *end)
{
	wake_up_all(&end->hung);
}

static const char *const switch_words[] = { "off", "on" };
static const char *const cts_words[] = { "crossed", "modem", "none" };

#define SETTING(_name, _field, _max, _words, _apply)				\
	struct wire_attribute setting_##_name = {				\
		.attr = __ATTR(_name, 0644, bsc_wire_setting_show, bsc_wire_setting_store),	\
		.offset = offsetof(struct wire_settings, _field),		\
		.max = (_max),							\
		.words = (_words),						\
		.apply = (_apply),						\
	}

static SETTING(pace, pace, 1, switch_words, NULL);
static SETTING(delay_us, delay_us, 10 * USEC_PER_SEC, NULL, NULL);
static SETTING(corrupt_ppm, corrupt_ppm, 1000000, NULL, NULL);
static SETTING(drop_ppm, drop_ppm, 1000000, NULL, NULL);
static SETTING(seed, seed, U64_MAX, NULL, bsc_wire_restart_faults);
static SETTING(sync, sync, 1, switch_words, NULL);
static SETTING(bit_offset, bit_offset, 7, NULL, bsc_wire_restart_stream);
static SETTING(cts, cts, WIRE_CTS_NONE, cts_words, bsc_wire_update_inputs);
static SETTING(plugged, plugged, 1, switch_words, bsc_wire_move_plug);
static SETTING(echo, echo, 1, switch_words, NULL);
static SETTING(overcount, overcount, 65536, NULL, NULL);
static SETTING(modem_counts, modem_counts, 1, switch_words, NULL);
static SETTING(chunk, chunk, 4096, NULL, NULL);
static SETTING(hang_ms, hang_ms, 600 * MSEC_PER_SEC, NULL, bsc_wire_wake_hung_calls);

static struct attribute *wire_attrs[] = {
	&setting_pace.attr.attr,
	&setting_delay_us.attr.attr,
	&setting_corrupt_ppm.attr.attr,
	&setting_drop_ppm.attr.attr,
	&setting_seed.attr.attr,
	&setting_sync.attr.attr,
	&setting_bit_offset.attr.attr,
	&setting_cts.attr.attr,
	&setting_plugged.attr.attr,
	&setting_echo.attr.attr,
	&setting_overcount.attr.attr,
	&setting_modem_counts.attr.attr,
	&setting_chunk.attr.attr,
	&setting_hang_ms.attr.attr,
	NULL
};

static const struct attribute_group wire_group = {
	.attrs = wire_attrs,
};

const struct attribute_group *wire_groups[] = { &wire_group, NULL };
