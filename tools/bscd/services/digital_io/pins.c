// SPDX-License-Identifier: GPL-2.0
/*
 * This file keeps the unit's pins open. A pin that is missing, busy or failing is called lost.
 * Once a second, open pins are checked and lost ones are tried again. A lost output counts as off
 * and comes back off, so that plugging an adapter in starts no machine.
 *
 * The outputs of one device share a handle, so that they change together. Each input has its own,
 * so that a chattering one cannot flood out another's edges.
 */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "driver.h"
#include "lib/alloc.h"
#include "pins.h"
#include "section/section.h"

#define CHECK_MS	1000
/* A device that has not answered yet is asked again this soon. */
#define OPENING_MS	10

/* A GPIO input with no interrupt is sampled often, unless a read takes longer than this. */
#define QUICK_READ_NS	50000
#define TRIAL_READS	8

static const struct timeval quick_sampling = { .tv_usec = 1000 };
static const struct timeval slow_sampling = { .tv_usec = 10000 };

/* Slot N holds the handle whose lowest signal is N; its signals are 0 if there is none. */
struct slot {
	struct io_handle handle;
	struct io_pins *pins;
	struct event *watch;
};

/* @opening holds the lost signals whose device has yet to answer, and @retry tries them again. */
struct io_pins {
	struct section *section;
	struct timer check, retry;
	struct io_status *status;
	uint64_t lost, opening;
	uint64_t outputs;
	struct io_pin_spec specs[IO_SIGNALS];
	struct slot slots[IO_SIGNALS];
	struct fault faults[IO_SIGNALS];
	struct trouble no_power;
	void (*moved)(uint64_t pulsed, void *arg);
	void *moved_arg;
};

static void set_lost(struct io_pins *pins, uint64_t signals, const char *why)
{
	for (int n = 0; n < IO_SIGNALS; n++) {
		char role[sizeof("output BIT00")] = "power_good";

		if (!(signals & IO_SIGNAL(n)))
			continue;
		if (n != IO_POWER_GOOD)
			snprintf(role, sizeof(role), "%s BIT%d%d",
				 n < IO_FIRST_INPUT ? "output" : "input", n / 8 % 2, n % 8);
		if (!pins->faults[n].text)
			pins->status->esr |= IO_ESR_DDE;
		fault_set(&pins->faults[n], pins->section, "cannot use %s:%s (%s): %s; retrying",
			  pins->specs[n].device, pins->specs[n].line_name, role, why);
	}
	pins->lost |= signals;
}

static void set_found(struct io_pins *pins, uint64_t signals)
{
	for (int n = 0; n < IO_SIGNALS; n++)
		if ((signals & IO_SIGNAL(n)) && fault_clear(&pins->faults[n]))
			log_info(pins->section, "%s:%s works now", pins->specs[n].device,
				 pins->specs[n].line_name);
	pins->lost &= ~signals;
}

static void record_outputs(struct io_pins *pins, uint64_t outputs)
{
	io_status_edges(pins->status, outputs & ~pins->outputs, pins->outputs & ~outputs);
	pins->outputs = outputs;
}

static void close_slot(struct slot *slot)
{
	if (slot->watch)
		event_free(slot->watch);
	slot->handle.driver->close(&slot->handle);
	*slot = (struct slot){};
}

/* Passes on a driver's result, and gives the slot up if that is an error. */
static int checked(struct slot *slot, int err)
{
	struct io_pins *pins = slot->pins;
	uint64_t signals = slot->handle.signals;

	if (!err)
		return 0;
	close_slot(slot);
	record_outputs(pins, pins->outputs & ~signals);
	set_lost(pins, signals, strerror(-err));
	return err;
}

static void collect_slot(struct slot *slot, bool exact)
{
	struct io_handle *handle = &slot->handle;
	struct io_pins *pins = slot->pins;
	bool rose = false, fell = false;
	uint64_t before = handle->last;

	if (checked(slot, handle->driver->edges(handle, exact, &rose, &fell)))
		return;
	io_status_edges(pins->status, rose ? handle->signals : 0, fell ? handle->signals : 0);
	if ((rose || fell) && pins->moved)
		pins->moved(handle->last == before ? handle->signals : 0, pins->moved_arg);
}

static void sample_slot(evutil_socket_t fd, short what, void *slot)
{
	collect_slot(slot, false);
}

static bool same_device(const struct io_pin_spec *a, const struct io_pin_spec *b)
{
	return a->modem == b->modem && !strcmp(a->device, b->device);
}

static uint64_t now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000ULL + now.tv_nsec;
}

/*
 * A pin behind I2C or USB is too slow to be read every millisecond. So is a modem line, whose
 * driver usually counts the pulses between two samples.
 */
static const struct timeval *sample_interval(struct io_handle *handle)
{
	for (int i = 0; i < TRIAL_READS && !io_handle_pin(handle)->modem; i++) {
		uint64_t start = now_ns(), level;

		if (!handle->driver->read(handle, &level) && now_ns() - start < QUICK_READ_NS)
			return &quick_sampling;
	}
	return &slow_sampling;
}

static void watch_input(struct slot *slot)
{
	bool events = slot->handle.has_events;

	slot->watch = must(event_new(loop, events ? slot->handle.fd : -1,
				     EV_PERSIST | (events ? EV_READ : 0), sample_slot, slot));
	event_add(slot->watch, events ? NULL : sample_interval(&slot->handle));
}

/* Returns false if the signals cannot be used. A device that is slow gets more time. */
static bool open_slot(struct io_pins *pins, uint64_t signals, char why[IO_WHY_SIZE])
{
	unsigned int first = __builtin_ctzll(signals);
	struct slot *slot = &pins->slots[first];
	struct io_handle handle = {
		.driver = pins->specs[first].modem ? &io_modem_driver : &io_gpio_driver,
		.specs = pins->specs,
		.signals = signals,
	};
	int err;

	*why = '\0';
	err = handle.driver->open(&handle, why);
	if (err == -EAGAIN) {
		pins->opening |= signals;
		timer_start(&pins->retry, OPENING_MS);
		return true;
	}
	if (err) {
		if (!*why)
			snprintf(why, IO_WHY_SIZE, "%s", strerror(-err));
		return false;
	}
	*slot = (struct slot){ .handle = handle, .pins = pins };
	if (!(signals & IO_OUTPUTS))
		watch_input(slot);
	set_found(pins, signals);
	if (*why)
		log_warning(pins->section, "%s:%s: %s", pins->specs[first].device,
			    pins->specs[first].line_name, why);
	return true;
}

static uint64_t lost_outputs_beside(const struct io_pins *pins, unsigned int signal)
{
	uint64_t group = 0;

	for (int n = signal; n < IO_WIDTH; n++)
		if (same_device(&pins->specs[n], &pins->specs[signal]))
			group |= IO_SIGNAL(n);
	return group & pins->lost;
}

static void open_lost(struct io_pins *pins, uint64_t signals)
{
	char why[IO_WHY_SIZE];

	pins->opening = 0;
	for (int n = 0; n < IO_SIGNALS; n++) {
		uint64_t group = lost_outputs_beside(pins, n) | IO_SIGNAL(n);

		if (!(signals & pins->lost & ~pins->opening & IO_SIGNAL(n)) ||
		    open_slot(pins, group, why))
			continue;
		/* A port fails as a whole. On a chip, going one by one finds the pin at fault. */
		if (pins->specs[n].modem) {
			set_lost(pins, group, why);
			signals &= ~group;
		} else if (group == IO_SIGNAL(n) || !open_slot(pins, IO_SIGNAL(n), why)) {
			set_lost(pins, IO_SIGNAL(n), why);
		}
	}
}

static void retry_opening(void *arg)
{
	struct io_pins *pins = arg;

	open_lost(pins, pins->opening);
}

static int pins_read(void *arg, uint64_t set, uint64_t *levels)
{
	struct io_pins *pins = arg;

	*levels = pins->specs[IO_POWER_GOOD].device[0] ? 0 : IO_SIGNAL(IO_POWER_GOOD);
	for (struct slot *slot = pins->slots; slot < pins->slots + IO_SIGNALS; slot++) {
		struct io_handle *handle = &slot->handle;
		uint64_t found = 0;

		if ((handle->signals & set) && !checked(slot, handle->driver->read(handle, &found)))
			*levels |= found & ~IO_OUTPUTS;
	}
	*levels = (*levels | pins->outputs) & set;
	return set & pins->lost ? -1 : 0;
}

/* Writes to each handle in turn. With @stop, it gives up at the first one that fails. */
static int drive(struct io_pins *pins, uint64_t set, uint64_t levels, bool stop)
{
	for (struct slot *slot = pins->slots; slot < pins->slots + IO_WIDTH; slot++) {
		struct io_handle *handle = &slot->handle;

		if ((handle->signals & set) &&
		    checked(slot, handle->driver->write(handle, set, levels)) && stop)
			return -1;
	}
	return 0;
}

static int pins_write(void *arg, uint64_t set, uint64_t levels)
{
	struct io_pins *pins = arg;
	uint64_t before;

	/* Read first, to notice a missing device before any other device's outputs have moved. */
	if (pins_read(pins, set, &before))
		return -1;
	if (drive(pins, set, levels, true)) {
		drive(pins, set, before, false);
		return -1;
	}
	record_outputs(pins, (pins->outputs & ~set) | (levels & set));
	return 0;
}

static void pins_reset(void *arg)
{
	struct io_pins *pins = arg;

	pins->outputs = 0;
	drive(pins, IO_OUTPUTS, 0, false);
}

static void pins_collect(void *arg)
{
	struct io_pins *pins = arg;

	for (int n = IO_FIRST_INPUT; n < IO_POWER_GOOD; n++)
		if (pins->slots[n].handle.signals)
			collect_slot(&pins->slots[n], true);
}

const struct io_pin_ops io_pins_ops = {
	.read = pins_read,
	.write = pins_write,
	.reset = pins_reset,
	.collect = pins_collect,
};

static void check_pins(void *arg)
{
	struct io_pins *pins = arg;
	uint64_t levels;

	pins_read(pins, IO_ALL, &levels);
	open_lost(pins, IO_ALL);
	/* A pin that is lost has a fault of its own. */
	if (!pins_read(pins, IO_SIGNAL(IO_POWER_GOOD), &levels) && !levels)
		trouble_set(&pins->no_power, pins->section, "no_power",
			    "power_good is off; check the supply of the inputs and outputs");
	else if (trouble_clear(&pins->no_power) && levels)
		log_info(pins->section, "power_good is on again");
	timer_start(&pins->check, CHECK_MS);
}

struct io_pins *io_pins_new(struct section *section, const struct io_pin_spec specs[IO_SIGNALS],
			    struct io_status *status)
{
	struct io_pins *pins = zalloc(sizeof(*pins));

	pins->section = section;
	pins->status = status;
	for (int n = 0; n < IO_SIGNALS; n++) {
		pins->specs[n] = specs[n];
		if (specs[n].device[0])
			pins->lost |= IO_SIGNAL(n);
	}
	timer_init(&pins->check, check_pins, pins);
	timer_init(&pins->retry, retry_opening, pins);
	check_pins(pins);
	return pins;
}

void io_pins_free(struct io_pins *pins)
{
	pins_reset(pins);
	for (int n = 0; n < IO_SIGNALS; n++) {
		if (pins->slots[n].handle.signals)
			close_slot(&pins->slots[n]);
		fault_clear(&pins->faults[n]);
	}
	trouble_clear(&pins->no_power);
	timer_stop(&pins->check);
	timer_stop(&pins->retry);
	free(pins);
}

void io_pins_watch(struct io_pins *pins, void (*moved)(uint64_t pulsed, void *arg), void *arg)
{
	pins->moved = moved;
	pins->moved_arg = arg;
}

uint64_t io_pins_inputs(const struct io_pins *pins)
{
	uint64_t levels = 0;

	for (int n = IO_FIRST_INPUT; n < IO_POWER_GOOD; n++)
		levels |= pins->slots[n].handle.last;
	return levels;
}

bool io_pins_all_open(const struct io_pins *pins)
{
	return !pins->lost;
}
