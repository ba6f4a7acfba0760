// SPDX-License-Identifier: GPL-2.0
/* This tty driver makes each end of a cable look like a UART to the tty core. */

#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/module.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/tty.h>
#include <linux/tty_flip.h>

#include "bsc_wire.h"

#define MAX_PAIRS	256
#define RX_LIMIT	SZ_64K
#define DTR_RTS		(TIOCM_DTR | TIOCM_RTS)

static unsigned int pairs = 1;
module_param(pairs, uint, 0444);
MODULE_PARM_DESC(pairs, "Number of cables, 1..256 (default 1)");

static struct tty_driver *wire_driver;
static struct wire_cable *cables;

static struct wire_end *bsc_wire_port_end(struct tty_port *port)
{
	return container_of(port, struct wire_end, port);
}

static struct wire_end *bsc_wire_end(struct tty_struct *tty)
{
	return bsc_wire_port_end(tty->port);
}

/* At B0 the port keeps its speed. */
static void bsc_wire_take_termios(struct wire_end *end, struct tty_struct *tty)
{
	lockdep_assert_held(&end->cable->lock);
	end->cflag = tty->termios.c_cflag;
	end->speed = tty_get_baud_rate(tty) ?: end->speed;
}

static int bsc_wire_activate(struct tty_port *port, struct tty_struct *tty)
{
	struct wire_end *end = bsc_wire_port_end(port);
	struct wire_symbol *flight = NULL;
	unsigned long flags;

	if (!kfifo_initialized(&end->flight)) {
		flight = kvmalloc_array(WIRE_FLIGHT_SIZE, sizeof(*flight), GFP_KERNEL);
		if (!flight)
			return -ENOMEM;
	}

	flags = bsc_wire_lock(end);
	if (flight)
		WARN_ON(kfifo_init(&end->flight, flight, WIRE_FLIGHT_SIZE * sizeof(*flight)));
	bsc_wire_take_termios(end, tty);
	WRITE_ONCE(end->open, true);
	bsc_wire_unlock(end, flags);
	return 0;
}

/* Characters that have already left the port still arrive. */
static void bsc_wire_shutdown(struct tty_port *port)
{
	struct wire_end *end = bsc_wire_port_end(port);
	unsigned long flags = bsc_wire_lock(end);

	WRITE_ONCE(end->open, false);
	end->stopped = false;
	end->throttled = false;
	end->xchar = 0;
	end->outputs &= ~WIRE_BREAK;
	kfifo_reset(&end->tx);
	bsc_wire_unlock(end, flags);
}

static bsc_tty_level_t bsc_wire_carrier_raised(struct tty_port *port)
{
	return !!(bsc_wire_modem_lines(bsc_wire_port_end(port)) & TIOCM_CD);
}

static void bsc_wire_dtr_rts(struct tty_port *port, bsc_tty_level_t active)
{
	bsc_wire_set_outputs(bsc_wire_port_end(port), active ? DTR_RTS : 0, DTR_RTS);
}

static const struct tty_port_operations wire_port_ops = {
	.activate	= bsc_wire_activate,
	.shutdown	= bsc_wire_shutdown,
	.carrier_raised	= bsc_wire_carrier_raised,
	.dtr_rts	= bsc_wire_dtr_rts,
};

static int bsc_wire_open(struct tty_struct *tty, struct file *file)
{
	return tty_port_open(tty->port, tty, file);
}

static void bsc_wire_close(struct tty_struct *tty, struct file *file)
{
	tty_port_close(tty->port, tty, file);
}

static void bsc_wire_hangup(struct tty_struct *tty)
{
	tty_port_hangup(tty->port);
}

static bsc_tty_written_t bsc_wire_write(struct tty_struct *tty, const u8 *data, bsc_tty_count_t len)
{
	struct wire_end *end = bsc_wire_end(tty);
	unsigned long flags = bsc_wire_lock(end);
	unsigned int taken = end->open ? kfifo_in(&end->tx, data, len) : 0;

	bsc_wire_unlock(end, flags);
	return taken;
}

static bsc_tty_room_t bsc_wire_write_room(struct tty_struct *tty)
{
	struct wire_end *end = bsc_wire_end(tty);
	unsigned long flags = bsc_wire_lock(end);
	unsigned int room = kfifo_avail(&end->tx);

	bsc_wire_unlock(end, flags);
	return room;
}

/* The count includes the shift register, so tcdrain() needs no wait_until_sent. */
static bsc_tty_pending_t bsc_wire_chars_in_buffer(struct tty_struct *tty)
{
	struct wire_end *end = bsc_wire_end(tty);
	unsigned long flags = bsc_wire_lock(end);
	unsigned int count = kfifo_len(&end->tx) + end->shifting;

	if (end->set.overcount)
		count = roundup(count, (unsigned int)end->set.overcount);
	bsc_wire_unlock(end, flags);
	return count;
}

static void bsc_wire_flush_buffer(struct tty_struct *tty)
{
	struct wire_end *end = bsc_wire_end(tty);
	unsigned long flags = bsc_wire_lock(end);

	kfifo_reset(&end->tx);
	end->wake = true;
	bsc_wire_unlock(end, flags);
}

static void bsc_wire_send_xchar(struct tty_struct *tty, bsc_tty_flag_t xchar)
{
	struct wire_end *end = bsc_wire_end(tty);
	unsigned long flags = bsc_wire_lock(end);

	end->xchar = end->open ? xchar : 0;
	bsc_wire_unlock(end, flags);
}

static void bsc_wire_set_stopped(struct tty_struct *tty, bool stopped)
{
	struct wire_end *end = bsc_wire_end(tty);
	unsigned long flags = bsc_wire_lock(end);

	end->stopped = stopped && end->open;
	bsc_wire_unlock(end, flags);
}

static void bsc_wire_stop(struct tty_struct *tty)
{
	bsc_wire_set_stopped(tty, true);
}

static void bsc_wire_start(struct tty_struct *tty)
{
	bsc_wire_set_stopped(tty, false);
}

static void bsc_wire_set_throttled(struct tty_struct *tty, bool throttled)
{
	struct wire_end *end = bsc_wire_end(tty);
	unsigned long flags = bsc_wire_lock(end);

	if (end->open) {
		end->throttled = throttled;
		if (I_IXOFF(tty))
			end->xchar = throttled ? STOP_CHAR(tty) : START_CHAR(tty);
		if (C_CRTSCTS(tty))
			end->outputs = (end->outputs & ~TIOCM_RTS) | (throttled ? 0 : TIOCM_RTS);
	}
	bsc_wire_unlock(end, flags);
}

static void bsc_wire_throttle(struct tty_struct *tty)
{
	bsc_wire_set_throttled(tty, true);
}

static void bsc_wire_unthrottle(struct tty_struct *tty)
{
	bsc_wire_set_throttled(tty, false);
}

static void bsc_wire_set_termios(struct tty_struct *tty, bsc_old_termios_t *old)
{
	struct wire_end *end = bsc_wire_end(tty);
	unsigned long flags = bsc_wire_lock(end);

	bsc_wire_take_termios(end, tty);
	if (!C_BAUD(tty))
		end->outputs &= ~DTR_RTS;
	else if (old && !(old->c_cflag & CBAUD))
		end->outputs |= DTR_RTS;
	bsc_wire_unlock(end, flags);
}

/* A reading that hangs is stale when it returns, like a USB adapter's answer that is held up. */
static int bsc_wire_tiocmget(struct tty_struct *tty)
{
	unsigned int lines = bsc_wire_modem_lines(bsc_wire_end(tty));

	bsc_wire_hang(bsc_wire_end(tty));
	return lines;
}

static int bsc_wire_tiocmset(struct tty_struct *tty, unsigned int set, unsigned int clear)
{
	bsc_wire_hang(bsc_wire_end(tty));
	bsc_wire_set_outputs(bsc_wire_end(tty), set & DTR_RTS, clear & DTR_RTS);
	return 0;
}

static int bsc_wire_break_ctl(struct tty_struct *tty, int state)
{
	bsc_wire_set_outputs(bsc_wire_end(tty), state ? WIRE_BREAK : 0, WIRE_BREAK);
	return 0;
}

static int bsc_wire_get_icount(struct tty_struct *tty, struct serial_icounter_struct *icount)
{
	bsc_wire_read_icount(bsc_wire_end(tty), icount);
	return 0;
}

static int bsc_wire_ioctl(struct tty_struct *tty, unsigned int command, unsigned long arg)
{
	switch (command) {
	case TIOCMIWAIT:
		return bsc_wire_wait_for_change(bsc_wire_end(tty), arg);
	case TIOCGRS485:
		return bsc_wire_get_rs485(bsc_wire_end(tty), (struct serial_rs485 __user *)arg);
	case TIOCSRS485:
		return bsc_wire_set_rs485(bsc_wire_end(tty), (struct serial_rs485 __user *)arg);
	default:
		return -ENOIOCTLCMD;
	}
}

static const struct tty_operations wire_ops = {
	.open		 = bsc_wire_open,
	.close		 = bsc_wire_close,
	.hangup		 = bsc_wire_hangup,
	.write		 = bsc_wire_write,
	.write_room	 = bsc_wire_write_room,
	.chars_in_buffer = bsc_wire_chars_in_buffer,
	.flush_buffer	 = bsc_wire_flush_buffer,
	.send_xchar	 = bsc_wire_send_xchar,
	.stop		 = bsc_wire_stop,
	.start		 = bsc_wire_start,
	.throttle	 = bsc_wire_throttle,
	.unthrottle	 = bsc_wire_unthrottle,
	.set_termios	 = bsc_wire_set_termios,
	.tiocmget	 = bsc_wire_tiocmget,
	.tiocmset	 = bsc_wire_tiocmset,
	.break_ctl	 = bsc_wire_break_ctl,
	.get_icount	 = bsc_wire_get_icount,
	.ioctl		 = bsc_wire_ioctl,
};

static struct wire_end *bsc_wire_end_at(unsigned int index)
{
	return &cables[index / 2].end[index % 2];
}

static int bsc_wire_create_cables(void)
{
	unsigned int i;

	cables = kvcalloc(pairs, sizeof(*cables), GFP_KERNEL);
	if (!cables)
		return -ENOMEM;
	for (i = 0; i < pairs; i++)
		bsc_wire_cable_init(&cables[i]);
	for (i = 0; i < 2 * pairs; i++) {
		tty_port_init(&bsc_wire_end_at(i)->port);
		bsc_wire_end_at(i)->port.ops = &wire_port_ops;
		tty_buffer_set_limit(&bsc_wire_end_at(i)->port, RX_LIMIT);
		bsc_wire_end_at(i)->set.seed = i;
	}
	return 0;
}

static void bsc_wire_destroy_cables(void)
{
	unsigned int i;

	for (i = 0; i < pairs; i++)
		hrtimer_cancel(&cables[i].timer);
	for (i = 0; i < 2 * pairs; i++) {
		tty_port_destroy(&bsc_wire_end_at(i)->port);
		kvfree(bsc_wire_end_at(i)->flight.kfifo.data);
	}
	kvfree(cables);
}

static void bsc_wire_unregister_ends(unsigned int count)
{
	while (count--)
		tty_unregister_device(wire_driver, count);
}

static int bsc_wire_register_ends(void)
{
	struct device *dev;
	unsigned int i;

	for (i = 0; i < 2 * pairs; i++) {
		dev = tty_port_register_device_attr(&bsc_wire_end_at(i)->port, wire_driver, i, NULL,
						    bsc_wire_end_at(i), wire_groups);
		if (IS_ERR(dev)) {
			bsc_wire_unregister_ends(i);
			return PTR_ERR(dev);
		}
	}
	return 0;
}

static int __init bsc_wire_init(void)
{
	int err;

	if (pairs < 1 || pairs > MAX_PAIRS) {
		pr_err("pairs must be 1..%d\n", MAX_PAIRS);
		return -EINVAL;
	}

	/* Without TTY_DRIVER_REAL_RAW, n_tty applies IGNPAR, IGNBRK and the like for us. */
	wire_driver = tty_alloc_driver(2 * pairs, TTY_DRIVER_DYNAMIC_DEV);
	if (IS_ERR(wire_driver))
		return PTR_ERR(wire_driver);
	wire_driver->driver_name = KBUILD_MODNAME;
	wire_driver->name = "ttyBW";
	wire_driver->type = TTY_DRIVER_TYPE_SERIAL;
	wire_driver->subtype = SERIAL_TYPE_NORMAL;
	wire_driver->init_termios = tty_std_termios;
	wire_driver->init_termios.c_cflag = B9600 | CS8 | CREAD | HUPCL | CLOCAL;
	wire_driver->init_termios.c_ispeed = 9600;
	wire_driver->init_termios.c_ospeed = 9600;
	tty_set_operations(wire_driver, &wire_ops);

	err = bsc_wire_create_cables();
	if (err)
		goto put_driver;
	err = tty_register_driver(wire_driver);
	if (err)
		goto destroy_cables;
	err = bsc_wire_register_ends();
	if (err)
		goto unregister_driver;
	return 0;

unregister_driver:
	tty_unregister_driver(wire_driver);
destroy_cables:
	bsc_wire_destroy_cables();
put_driver:
	tty_driver_kref_put(wire_driver);
	return err;
}

static void __exit bsc_wire_exit(void)
{
	bsc_wire_unregister_ends(2 * pairs);
	tty_unregister_driver(wire_driver);
	bsc_wire_destroy_cables();
	tty_driver_kref_put(wire_driver);
}

module_init(bsc_wire_init);
module_exit(bsc_wire_exit);

MODULE_DESCRIPTION("Virtual null-modem cables with real timing and faults");
MODULE_LICENSE("GPL");
