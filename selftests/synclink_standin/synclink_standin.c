// SPDX-License-Identifier: GPL-2.0
/*
 * This module stands in for a SyncLink GT card, its modem and its line. /dev/ttySLG0 is the card,
 * and /dev/ttySLG1 is the far end of the line, as plain bytes. It keeps the rules of synclink_gt.c:
 *
 *  - The card starts in HDLC mode, with NRZI, a CRC, flags between frames, and its signals off.
 *    Nothing crosses the line until all of that has been set to suit it.
 *  - The line never rests. Between frames it carries the idle pattern one way and ones the other.
 *  - Received bits are not aligned to the sender's bytes. They gather until the fill level is
 *    reached, and then go straight to the discipline's receive_buf(), without flags.
 *  - A write is taken whole or not at all, and fails with EIO above 4096 bytes.
 *  - The writer is woken only when everything has left, and a flush takes nothing back.
 *  - Setting the termios or the parameters drops whatever is under way. The former raises RTS.
 */

#include <linux/kfifo.h>
#include <linux/module.h>
#include <linux/serial.h>
#include <linux/synclink.h>
#include <linux/tty.h>
#include <linux/tty_flip.h>
#include <linux/uaccess.h>

#include "../../net/bsc/compat.h"

#define MAX_FRAME	4096
#define BUFFER_SIZE	256
#define BUFFERS		32
#define BIT_OFFSET	3
#define OWN_CLOCKS	(HDLC_FLAG_RXC_BRG | HDLC_FLAG_TXC_BRG)

enum { CARD, FAR_END, PORTS };

static unsigned int modem_clock = 2400;
module_param(modem_clock, uint, 0644);
MODULE_PARM_DESC(modem_clock, "The modem's clock in bit/s; 0 if the card must give it");

static unsigned int cable = MGSL_INTERFACE_RS232;
module_param(cable, uint, 0644);
MODULE_PARM_DESC(cable, "The MGSL_INTERFACE_ value that the cable needs");

static unsigned int delivered;
module_param(delivered, uint, 0444);
MODULE_PARM_DESC(delivered, "How many bytes the last delivery had");

static struct tty_driver *driver;
static struct tty_port ports[PORTS];

/* The lock guards all of the card. Only the work touches ->chunk. */
static DEFINE_SPINLOCK(lock);
static struct {
	MGSL_PARAMS params;
	unsigned int interface, idle, fill_level, outputs;
	bool open, receiving, sending;
	DECLARE_KFIFO(to_line, u8, BUFFERS * BUFFER_SIZE);
	DECLARE_KFIFO(from_line, u8, 16384);
	u8 carry;
	u8 chunk[BUFFER_SIZE];
	unsigned int gathered;
	ktime_t next_byte;
} card = {
	.params = {
		.mode = MGSL_MODE_HDLC,
		.flags = HDLC_FLAG_UNDERRUN_ABORT15,
		.encoding = HDLC_ENCODING_NRZI_SPACE,
		.addr_filter = 0xff,
		.crc_type = HDLC_CRC_16_CCITT,
	},
	.idle = HDLC_TXIDLE_FLAGS,
	.fill_level = BUFFER_SIZE,
	.carry = 0xff,
};

/* Returns the speed of the line, or 0 if it has no clock, or two. */
static unsigned int standin_speed(void)
{
	unsigned int clock = READ_ONCE(modem_clock);

	if (!(card.params.flags & ~HDLC_FLAG_UNDERRUN_ABORT15))
		return clock;
	return card.params.flags == OWN_CLOCKS && !clock ? card.params.clock_speed : 0;
}

static bool standin_suits_line(void)
{
	return card.params.mode == MGSL_MODE_RAW && card.params.encoding == HDLC_ENCODING_NRZ &&
	       card.params.crc_type == HDLC_CRC_NONE && !card.params.loopback &&
	       card.interface == READ_ONCE(cable);
}

/* Moves one byte each way. Returns whether the card has just finished sending. */
static bool standin_shift(void)
{
	u8 out = card.idle == HDLC_TXIDLE_ONES ? 0xff : 0x7e, in = 0xff;
	bool was_sending = card.sending;

	card.sending = kfifo_get(&card.to_line, &out);
	if (!kfifo_get(&card.from_line, &in))
		in = 0xff;
	if (standin_suits_line()) {
		if (tty_port_initialized(&ports[FAR_END]))
			tty_insert_flip_char(&ports[FAR_END],
					     card.outputs & TIOCM_RTS ? out : 0xff, TTY_NORMAL);
		if (card.receiving)
			card.chunk[card.gathered++] =
				in << BIT_OFFSET | card.carry >> (8 - BIT_OFFSET);
		card.carry = in;
	}
	return was_sending && !card.sending;
}

static void standin_deliver(unsigned int len)
{
	struct tty_struct *tty = tty_port_tty_get(&ports[CARD]);
	struct tty_ldisc *ldisc = tty ? tty_ldisc_ref(tty) : NULL;

	WRITE_ONCE(delivered, len);
	if (ldisc) {
		if (ldisc->ops->receive_buf)
			ldisc->ops->receive_buf(tty, card.chunk, NULL, len);
		tty_ldisc_deref(ldisc);
	}
	tty_kref_put(tty);
}

static void standin_run(struct work_struct *work)
{
	unsigned int speed, full;
	bool finished;

	do {
		finished = false;
		full = 0;
		spin_lock_bh(&lock);
		if (!card.open) {
			spin_unlock_bh(&lock);
			return;
		}
		speed = standin_speed();
		if (!speed)
			card.next_byte = ktime_get();
		while (speed && !full && !finished && ktime_before(card.next_byte, ktime_get())) {
			card.next_byte += div_u64(8ULL * NSEC_PER_SEC, speed);
			finished = standin_shift();
			if (card.gathered == card.fill_level)
				swap(full, card.gathered);
		}
		tty_flip_buffer_push(&ports[FAR_END]);
		spin_unlock_bh(&lock);

		if (full)
			standin_deliver(full);
		if (finished)
			tty_port_tty_wakeup(&ports[CARD]);
	} while (full || finished);
	schedule_delayed_work(to_delayed_work(work), 1);
}

static DECLARE_DELAYED_WORK(line_work, standin_run);

static void standin_program(struct tty_struct *tty)
{
	lockdep_assert_held(&lock);
	kfifo_reset(&card.to_line);
	card.sending = false;
	card.gathered = 0;
	card.receiving = C_CREAD(tty);
}

static void standin_set_termios(struct tty_struct *tty, bsc_old_termios_t *old)
{
	if (tty->index != CARD)
		return;
	spin_lock_bh(&lock);
	card.outputs = C_BAUD(tty) ? TIOCM_RTS | TIOCM_DTR : 0;
	standin_program(tty);
	spin_unlock_bh(&lock);
}

static int standin_activate(struct tty_port *port, struct tty_struct *tty)
{
	if (tty->index == CARD) {
		standin_set_termios(tty, NULL);
		spin_lock_bh(&lock);
		card.next_byte = ktime_get();
		card.open = true;
		spin_unlock_bh(&lock);
		schedule_delayed_work(&line_work, 1);
	}
	return 0;
}

/*
 * standin_run() stops once it finds the card closed. We must not wait for that here, under the
 * port's mutex: N_TTY's receive_buf() takes termios_rwsem, which must be taken before that mutex.
 */
static void standin_shutdown(struct tty_port *port)
{
	spin_lock_bh(&lock);
	if (port == &ports[CARD])
		card.open = false;
	spin_unlock_bh(&lock);
}

static const struct tty_port_operations port_ops = {
	.activate	= standin_activate,
	.shutdown	= standin_shutdown,
};

static int standin_open(struct tty_struct *tty, struct file *file)
{
	return tty_port_open(tty->port, tty, file);
}

static void standin_close(struct tty_struct *tty, struct file *file)
{
	tty_port_close(tty->port, tty, file);
}

static void standin_hangup(struct tty_struct *tty)
{
	tty_port_hangup(tty->port);
}

static bsc_tty_written_t standin_write(struct tty_struct *tty, const u8 *data, bsc_tty_count_t len)
{
	unsigned int taken = 0;

	if (tty->index == CARD && len > MAX_FRAME)
		return -EIO;
	spin_lock_bh(&lock);
	if (tty->index == FAR_END)
		taken = kfifo_in(&card.from_line, data, len);
	else if (len <= round_down(kfifo_avail(&card.to_line), BUFFER_SIZE))
		taken = kfifo_in(&card.to_line, data, len);
	spin_unlock_bh(&lock);
	return taken;
}

static bsc_tty_room_t standin_write_room(struct tty_struct *tty)
{
	return MAX_FRAME;
}

/* The card counts one more byte while it sends, for its shift register. */
static bsc_tty_pending_t standin_chars_in_buffer(struct tty_struct *tty)
{
	unsigned int count;

	spin_lock_bh(&lock);
	count = kfifo_len(&card.to_line);
	count += count || card.sending;
	spin_unlock_bh(&lock);
	return tty->index == CARD ? count : 0;
}

static void standin_flush_buffer(struct tty_struct *tty)
{
	tty_wakeup(tty);
}

/* The modem is always ready, and answers RTS with CTS. */
static int standin_tiocmget(struct tty_struct *tty)
{
	unsigned int outputs = READ_ONCE(card.outputs);

	return outputs | TIOCM_DSR | TIOCM_CD | (outputs & TIOCM_RTS ? TIOCM_CTS : 0);
}

static int standin_tiocmset(struct tty_struct *tty, unsigned int set, unsigned int clear)
{
	spin_lock_bh(&lock);
	if (tty->index == CARD)
		card.outputs = (card.outputs | set) & ~clear;
	spin_unlock_bh(&lock);
	return 0;
}

static int standin_get_icount(struct tty_struct *tty, struct serial_icounter_struct *counts)
{
	return 0;
}

static int standin_enable_receiver(unsigned int arg)
{
	unsigned int level = arg >> 16;

	if (level > BUFFER_SIZE || level % 4)
		return -EINVAL;
	if (level) {
		card.fill_level = level;
		card.gathered = 0;
	}
	card.receiving = arg & 3;
	return 0;
}

static int standin_ioctl(struct tty_struct *tty, unsigned int command, unsigned long arg)
{
	void __user *user = (void __user *)arg;
	MGSL_PARAMS params;
	int err = 0;

	if (tty->index != CARD)
		return -ENOIOCTLCMD;
	if (command == MGSL_IOCSPARAMS && copy_from_user(&params, user, sizeof(params)))
		return -EFAULT;

	spin_lock_bh(&lock);
	switch (command) {
	case MGSL_IOCGPARAMS:
		memcpy(&params, &card.params, sizeof(params));
		break;
	case MGSL_IOCSPARAMS:
		card.params = params;
		standin_program(tty);
		break;
	case MGSL_IOCSTXIDLE:
		card.idle = arg;
		break;
	case MGSL_IOCSIF:
		card.interface = arg;
		break;
	case MGSL_IOCRXENABLE:
		err = standin_enable_receiver(arg);
		break;
	default:
		err = -ENOIOCTLCMD;
	}
	spin_unlock_bh(&lock);

	if (command == MGSL_IOCGPARAMS && copy_to_user(user, &params, sizeof(params)))
		return -EFAULT;
	return err;
}

static const struct tty_operations standin_ops = {
	.open		 = standin_open,
	.close		 = standin_close,
	.hangup		 = standin_hangup,
	.write		 = standin_write,
	.write_room	 = standin_write_room,
	.chars_in_buffer = standin_chars_in_buffer,
	.flush_buffer	 = standin_flush_buffer,
	.set_termios	 = standin_set_termios,
	.tiocmget	 = standin_tiocmget,
	.tiocmset	 = standin_tiocmset,
	.get_icount	 = standin_get_icount,
	.ioctl		 = standin_ioctl,
};

static void standin_free(void)
{
	int i;

	tty_driver_kref_put(driver);
	for (i = 0; i < PORTS; i++)
		tty_port_destroy(&ports[i]);
}

static int __init standin_init(void)
{
	int i, err;

	driver = tty_alloc_driver(PORTS, TTY_DRIVER_REAL_RAW);
	if (IS_ERR(driver))
		return PTR_ERR(driver);
	driver->driver_name = KBUILD_MODNAME;
	driver->name = "ttySLG";
	driver->type = TTY_DRIVER_TYPE_SERIAL;
	driver->subtype = SERIAL_TYPE_NORMAL;
	driver->init_termios = tty_std_termios;
	driver->init_termios.c_cflag = B9600 | CS8 | CREAD | HUPCL | CLOCAL;
	tty_set_operations(driver, &standin_ops);

	INIT_KFIFO(card.to_line);
	INIT_KFIFO(card.from_line);
	for (i = 0; i < PORTS; i++) {
		tty_port_init(&ports[i]);
		ports[i].ops = &port_ops;
		tty_port_link_device(&ports[i], driver, i);
	}
	err = tty_register_driver(driver);
	if (err)
		standin_free();
	return err;
}

static void __exit standin_exit(void)
{
	cancel_delayed_work_sync(&line_work);
	tty_unregister_driver(driver);
	standin_free();
}

module_init(standin_init);
module_exit(standin_exit);

MODULE_DESCRIPTION("A stand-in for a SyncLink GT card, for tests");
MODULE_LICENSE("GPL");
