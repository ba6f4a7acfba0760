// SPDX-License-Identifier: GPL-2.0
/*
 * The newest kernels have neither the driver synclink_gt nor its header, but the maker's drivers
 * keep the same interface. So the little that we use of it is declared here.
 */
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/param.h>

#include "lib/synclink.h"
#include "libbsc/tty.h"

/* This is the driver's MGSL_PARAMS. Zero means NRZ, no CRC, no preamble and no loopback. */
struct synclink_params {
	unsigned long mode;
	unsigned char loopback;
	unsigned short flags;
	unsigned char encoding;
	unsigned long clock_speed;
	unsigned char address_filter;
	unsigned short crc;
	unsigned char preamble_length, preamble;
	unsigned long async_speed;
	unsigned char async_data_bits, async_stop_bits, async_parity;
};

#define SET_PARAMS		_IOW('m', 0, struct synclink_params)
#define GET_PARAMS		_IOR('m', 1, struct synclink_params)
#define SET_IDLE		_IO('m', 2)
#define ENABLE_RECEIVER		_IO('m', 5)
#define SET_INTERFACE		_IO('m', 10)

#define MODE_RAW		6
/* Without these two flags, each clock is taken from its pin. */
#define OWN_RECEIVE_CLOCK	0x0200
#define OWN_TRANSMIT_CLOCK	0x0800
#define NO_ADDRESS_FILTER	0xff
#define IDLE_ONES		3
#define INTERFACE_RS232		1
#define RECEIVER_ON		1

/* The card divides its clock by a number of 16 bits, and the driver does not check that. */
#define OWN_CLOCK_MIN		225

#define DELIVERY_MS		10
#define DELIVERY_STEP		4
#define DELIVERY_MAX		256
#define DELIVERY_SHIFT		16

const char *const synclink_clock_names[] = { "external", "internal", NULL };
const char *const synclink_signal_names[] = { "rs232", "v35", "rs422", NULL };

/*
 * Returns how many bytes the card should gather before it delivers them. Its default of 256 would
 * hold each reply back for 853 ms at 2400 bit/s. But it has only 32 buffers, so a fast line needs
 * larger ones to ride out a busy moment of the machine.
 */
static unsigned long delivery_size(uint32_t baud)
{
	unsigned long bytes = (unsigned long)baud / 8 * DELIVERY_MS / 1000;

	return MIN(MAX(bytes - bytes % DELIVERY_STEP, DELIVERY_STEP), DELIVERY_MAX);
}

static int refuse(const char *what, char *why, size_t why_size)
{
	int err = errno;

	snprintf(why, why_size, "cannot set the SyncLink's %s: %s", what, strerror(err));
	return -err;
}

int synclink_setup(int fd, uint32_t baud, enum synclink_clock clock, enum synclink_signals signals,
		   char *why, size_t why_size)
{
	struct synclink_params params;
	int err;

	if (clock == SYNCLINK_INTERNAL && baud < OWN_CLOCK_MIN) {
		snprintf(why, why_size, "a SyncLink cannot make a clock below %d bit/s",
			 OWN_CLOCK_MIN);
		return -EINVAL;
	}
	if (ioctl(fd, GET_PARAMS, &params)) {
		if (errno != ENOTTY && errno != EINVAL)
			return refuse("mode", why, why_size);
		snprintf(why, why_size, "it is not a SyncLink; those have names such as ttySLG0");
		return -ENOTTY;
	}
	/* A line takes its speed from the tty, even where the modem gives the clock. */
	err = tty_setup(fd, baud, TTY_FORMAT_8N1, why, why_size);
	if (err)
		return err;

	params = (struct synclink_params){
		.mode = MODE_RAW,
		.address_filter = NO_ADDRESS_FILTER,
		.async_speed = baud,
		.async_data_bits = 8,
		.async_stop_bits = 1,
	};
	if (clock == SYNCLINK_INTERNAL) {
		params.flags = OWN_RECEIVE_CLOCK | OWN_TRANSMIT_CLOCK;
		params.clock_speed = baud;
	}
	if (ioctl(fd, SET_PARAMS, &params))
		return refuse("mode", why, why_size);
	if (ioctl(fd, SET_IDLE, (unsigned long)IDLE_ONES))
		return refuse("idle pattern", why, why_size);
	/* The signals come on only now, so that the far end never sees HDLC's flags. */
	if (ioctl(fd, SET_INTERFACE, (unsigned long)INTERFACE_RS232 + signals))
		return refuse("signals", why, why_size);
	if (ioctl(fd, ENABLE_RECEIVER, delivery_size(baud) << DELIVERY_SHIFT | RECEIVER_ON))
		return refuse("receiver", why, why_size);
	return 0;
}
