// SPDX-License-Identifier: GPL-2.0
/* This driver uses the pins of a GPIO character device, through its v2 ioctls. */
#include <errno.h>
#include <fcntl.h>
#include <linux/gpio.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "driver.h"

#define EDGE_FLAGS	(GPIO_V2_LINE_FLAG_EDGE_RISING | GPIO_V2_LINE_FLAG_EDGE_FALLING)
#define EVENT_QUEUE	16

/* A request numbers its lines from 0, in the order of their signals. */
static uint64_t to_lines(const struct io_handle *handle, uint64_t signals)
{
	uint64_t lines = 0;

	for (int n = IO_SIGNALS - 1; n >= 0; n--)
		if (handle->signals & IO_SIGNAL(n))
			lines = lines << 1 | (signals >> n & 1);
	return lines;
}

static int gpio_read(struct io_handle *handle, uint64_t *levels)
{
	struct gpio_v2_line_values values = { .mask = to_lines(handle, IO_ALL) };

	if (ioctl(handle->fd, GPIO_V2_LINE_GET_VALUES_IOCTL, &values))
		return -errno;
	*levels = 0;
	for (int n = 0; n < IO_SIGNALS; n++) {
		if (handle->signals & IO_SIGNAL(n)) {
			*levels |= (values.bits & 1) << n;
			values.bits >>= 1;
		}
	}
	return 0;
}

static int gpio_write(struct io_handle *handle, uint64_t set, uint64_t levels)
{
	struct gpio_v2_line_values values = {
		.mask = to_lines(handle, set),
		.bits = to_lines(handle, levels),
	};

	return ioctl(handle->fd, GPIO_V2_LINE_SET_VALUES_IOCTL, &values) ? -errno : 0;
}

static void describe_request(const struct io_handle *handle, struct gpio_v2_line_request *request)
{
	struct gpio_v2_line_config *config = &request->config;

	config->flags = handle->signals & IO_OUTPUTS ? GPIO_V2_LINE_FLAG_OUTPUT :
						       GPIO_V2_LINE_FLAG_INPUT;
	config->attrs[0].attr.id = GPIO_V2_LINE_ATTR_ID_FLAGS;
	config->attrs[0].attr.flags = config->flags | GPIO_V2_LINE_FLAG_ACTIVE_LOW;
	config->num_attrs = 1;
	for (int n = 0; n < IO_SIGNALS; n++) {
		if (!(handle->signals & IO_SIGNAL(n)))
			continue;
		if (handle->specs[n].inverted)
			config->attrs[0].mask |= UINT64_C(1) << request->num_lines;
		request->offsets[request->num_lines++] = handle->specs[n].line;
	}
}

static void explain(int chip, unsigned int line, int err, char why[IO_WHY_SIZE])
{
	struct gpio_v2_line_info info = { .offset = line };
	struct gpiochip_info chip_info;

	if (ioctl(chip, GPIO_GET_CHIPINFO_IOCTL, &chip_info))
		snprintf(why, IO_WHY_SIZE, "not a GPIO chip");
	else if (line >= chip_info.lines)
		snprintf(why, IO_WHY_SIZE, "the chip has only %u lines", chip_info.lines);
	else if (err == EBUSY && !ioctl(chip, GPIO_V2_GET_LINEINFO_IOCTL, &info))
		snprintf(why, IO_WHY_SIZE, "in use by '%.*s'", GPIO_MAX_NAME_SIZE, info.consumer);
}

static int request_lines(struct io_handle *handle, int chip, char why[IO_WHY_SIZE])
{
	struct gpio_v2_line_request request = {
		.consumer = "bscd",
		.event_buffer_size = EVENT_QUEUE,
	};
	int err;

	describe_request(handle, &request);
	if (!(handle->signals & IO_OUTPUTS)) {
		struct gpio_v2_line_request watch = request;

		watch.config.flags |= EDGE_FLAGS;
		watch.config.attrs[0].attr.flags |= EDGE_FLAGS;
		handle->has_events = !ioctl(chip, GPIO_V2_GET_LINE_IOCTL, &watch);
		if (handle->has_events)
			return watch.fd;
	}
	if (!ioctl(chip, GPIO_V2_GET_LINE_IOCTL, &request))
		return request.fd;
	err = errno;
	explain(chip, request.offsets[0], err, why);
	return -err;
}

static int gpio_open(struct io_handle *handle, char why[IO_WHY_SIZE])
{
	const char *device = io_handle_pin(handle)->device;
	int chip = open(device, O_RDWR | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
	int err;

	if (chip < 0)
		return -errno;
	handle->fd = request_lines(handle, chip, why);
	close(chip);
	if (handle->fd < 0)
		return handle->fd;

	err = fcntl(handle->fd, F_SETFL, O_NONBLOCK) ? -errno : gpio_read(handle, &handle->last);
	if (err)
		close(handle->fd);
	return err;
}

static void gpio_close(struct io_handle *handle)
{
	close(handle->fd);
}

static int gpio_edges(struct io_handle *handle, bool exact, bool *rose, bool *fell)
{
	struct gpio_v2_line_event events[EVENT_QUEUE];
	ssize_t len;

	if (!handle->has_events) {
		uint64_t level = 0;
		int err = gpio_read(handle, &level);

		if (!err)
			io_handle_saw(handle, level, false, rose, fell);
		return err;
	}

	len = read(handle->fd, events, sizeof(events));
	if (len < 0)
		return errno == EAGAIN ? 0 : -errno;
	/* The kernel names an edge by the level that it finds afterwards, so a short
	 * pulse can come as one edge toward the level that the line already had.
	 */
	for (size_t i = 0; i < len / sizeof(events[0]); i++) {
		if (events[i].line_seqno != handle->sequence + 1) {
			*rose = true;
			*fell = true;
		}
		handle->sequence = events[i].line_seqno;
		io_handle_saw(handle, events[i].id == GPIO_V2_LINE_EVENT_RISING_EDGE, true, rose,
			      fell);
	}
	return 0;
}

const struct io_driver io_gpio_driver = {
	.open = gpio_open,
	.close = gpio_close,
	.read = gpio_read,
	.write = gpio_write,
	.edges = gpio_edges,
};
