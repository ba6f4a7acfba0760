// SPDX-License-Identifier: GPL-2.0
/*
 * The BSC line discipline offers a tty as the port of a line.
 *
 * The line lives from open to close, and the tty core calls no other operation during those
 * two. The core also closes the discipline after a hangup, so only close frees anything.
 * The module has no alias on purpose: with one, any user could load it.
 */

#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/bsc.h>
#include <linux/completion.h>
#include <linux/module.h>
#include <linux/nsproxy.h>
#include <linux/poll.h>
#include <linux/serial.h>
#include <linux/slab.h>
#include <linux/sockios.h>
#include <linux/tty.h>
#include <linux/uaccess.h>
#include <net/bsc.h>

#include "../../../net/bsc/compat.h"
#include "../../../net/bsc/port_limits.h"

static int ldisc = N_BSC;
module_param(ldisc, int, 0444);
MODULE_PARM_DESC(ldisc, "Line discipline number (default 29)");

/**
 * struct n_bsc - the discipline on one tty
 * @line: its line
 * @pty_watch: waits on the read_wait of a pty, to see it being closed
 * @closing: the port's last close, or a hangup, has been seen
 * @closed: is completed once the line's last frames have had time to leave
 */
struct n_bsc {
	struct bsc_line *line;
	struct wait_queue_entry pty_watch;
	atomic_t closing;
	struct completion closed;
};

static struct bsc_line *n_bsc_line(struct tty_struct *tty)
{
	struct n_bsc *n_bsc = tty->disc_data;

	return n_bsc->line;
}

static size_t n_bsc_write_once(struct tty_struct *tty, const u8 *data, size_t len)
{
	ssize_t written = tty->ops->write(tty, data, len);

	/* This is how a synchronous card refuses a frame that is over its limit. */
	if (written == -EIO && !tty_io_error(tty))
		pr_warn_ratelimited("%s: the driver refuses a frame of %zu bytes\n", tty_name(tty),
				    len);
	return max_t(ssize_t, written, 0);
}

static size_t n_bsc_port_write(void *port, const u8 *data, size_t len)
{
	struct tty_struct *tty = port;
	size_t written;

	/* A serial port that is shut down takes nothing, but a pty's far end can still read. */
	if (tty_io_error(tty) && tty->driver->type != TTY_DRIVER_TYPE_PTY)
		return 0;
	/* If the pty's master has been closed, no room will ever come, so discard the bytes. */
	if (test_bit(TTY_OTHER_CLOSED, &tty->flags) && tty->driver->subtype == PTY_TYPE_SLAVE)
		return len;

	/*
	 * Most writes fit and need no wake-up. After asking for one, write again, since
	 * room may have come just before we asked.
	 */
	written = n_bsc_write_once(tty, data, len);
	if (written < len) {
		set_bit(TTY_DO_WRITE_WAKEUP, &tty->flags);
		written += n_bsc_write_once(tty, data + written, len - written);
	}
	return written;
}

static unsigned int n_bsc_port_pending(void *port)
{
	return tty_chars_in_buffer(port);
}

static int n_bsc_port_get_modem(void *port)
{
	struct tty_struct *tty = port;

	return tty->ops->tiocmget && tty->ops->tiocmset ? tty->ops->tiocmget(tty) : -ENOTTY;
}

static int n_bsc_port_set_rts(void *port, bool on)
{
	struct tty_struct *tty = port;

	if (!tty->ops->tiocmset)
		return -ENOTTY;
	return min(tty->ops->tiocmset(tty, on ? TIOCM_RTS : 0, on ? 0 : TIOCM_RTS), 0);
}

static u32 n_bsc_port_carrier_changes(void *port)
{
	struct serial_icounter_struct counts;

	return tty_get_icount(port, &counts) ? 0 : counts.dcd;
}

static void n_bsc_port_flush(void *port)
{
	tty_driver_flush_buffer(port);
}

static void n_bsc_port_wait_sent(void *port, long timeout)
{
	struct tty_struct *tty = port;

	tty_wait_until_sent(tty, timeout);
	/* A pty's bytes are safe from a flush only once the far discipline has them. */
	if (tty->link)
		flush_work(&tty->link->port->buf.work);
}

static void n_bsc_port_sync_input(void *port)
{
	struct tty_struct *tty = port;

	flush_work(&tty->port->buf.work);
}

static const struct bsc_port_ops n_bsc_port_ops = {
	.write		 = n_bsc_port_write,
	.pending	 = n_bsc_port_pending,
	.get_modem	 = n_bsc_port_get_modem,
	.set_rts	 = n_bsc_port_set_rts,
	.carrier_changes = n_bsc_port_carrier_changes,
	.flush		 = n_bsc_port_flush,
	.wait_sent	 = n_bsc_port_wait_sent,
	.sync_input	 = n_bsc_port_sync_input,
};

/*
 * Sets the termios flags that a line needs. A fall of DCD must not hang the tty up, the
 * driver must report damaged characters rather than drop them, and an adapter must not take
 * data for XON and XOFF.
 */
static void n_bsc_prepare_termios(struct tty_struct *tty)
{
	struct ktermios termios;

	if (tty->driver->type == TTY_DRIVER_TYPE_PTY && tty->driver->subtype == PTY_TYPE_MASTER)
		return;

	down_read(&tty->termios_rwsem);
	termios = tty->termios;
	up_read(&tty->termios_rwsem);

	termios.c_cflag |= CLOCAL | CREAD;
	termios.c_iflag |= INPCK;
	termios.c_iflag &= ~(IGNPAR | IGNBRK | BRKINT | IXON | IXOFF);
	tty_set_termios(tty, &termios);
}

/*
 * A pty keeps its discipline until both of its ends are closed, and the last
 * close of one end only wakes its readers. Hang it up then, so that closing the
 * tty removes the line here as it does on a serial port.
 */
static int n_bsc_pty_woken(struct wait_queue_entry *watch, unsigned int mode, int flags, void *key)
{
	struct tty_struct *tty = watch->private;

	if (tty_io_error(tty)) {
		list_del_init(&watch->entry);
		tty_hangup(tty);
	}
	return 0;
}

static void n_bsc_watch_pty(struct tty_struct *tty, struct wait_queue_entry *watch)
{
	init_waitqueue_func_entry(watch, n_bsc_pty_woken);
	INIT_LIST_HEAD(&watch->entry);
	watch->private = tty;
	if (tty->driver->type == TTY_DRIVER_TYPE_PTY)
		add_wait_queue(&tty->read_wait, watch);
}

static struct bsc_port_format n_bsc_format(struct tty_struct *tty)
{
	return (struct bsc_port_format){
		.speed = tty_get_baud_rate(tty),
		.char_bits = tty_get_frame_size(tty->termios.c_cflag),
	};
}

/* Returns the BSC_LIMIT_ flags of a tty. It can wait for the device. */
static u32 n_bsc_find_limits(struct tty_struct *tty)
{
	struct serial_icounter_struct counts;
	int modem = n_bsc_port_get_modem(tty);
	u32 limits = 0;

	/* The tty's driver may be usb-serial, for any of many chips. Its device's driver is not. */
	if (tty->dev && tty->dev->parent)
		limits = bsc_driver_limits(dev_driver_string(tty->dev->parent));
	if (!tty->ops->flush_buffer)
		limits |= BSC_LIMIT_NO_FLUSH;

	/* Any other error may pass. */
	if (modem == -ENOTTY || modem == -EINVAL)
		limits |= BSC_LIMIT_NO_MODEM_LINES;
	else if (tty_get_icount(tty, &counts))
		limits |= BSC_LIMIT_NO_COUNTS;
	/* Only serial_core has set_ldisc. Under CLOCAL, it leaves modem interrupts off. */
	else if (tty->ops->set_ldisc)
		limits |= BSC_LIMIT_COUNTS_ON_REQUEST;
	return limits;
}

static int n_bsc_open(struct tty_struct *tty)
{
	struct bsc_port_info info;
	struct bsc_line *line;
	struct n_bsc *n_bsc;
	char name[64];

	if (!capable(CAP_NET_ADMIN))
		return -EPERM;
	if (!tty->ops->write)
		return -EOPNOTSUPP;

	/* A pty's name is not its path under /dev. */
	if (!strcmp(tty->driver->name, "pts"))
		snprintf(name, sizeof(name), "pts/%d", tty->index);
	else
		strscpy(name, tty_name(tty), sizeof(name));

	n_bsc = kzalloc(sizeof(*n_bsc), GFP_KERNEL);
	if (!n_bsc)
		return -ENOMEM;
	n_bsc_prepare_termios(tty);
	info.name = name;
	info.limits = n_bsc_find_limits(tty);
	info.format = n_bsc_format(tty);
	line = bsc_line_register(current->nsproxy->net_ns, &n_bsc_port_ops, tty, &info);
	if (IS_ERR(line)) {
		kfree(n_bsc);
		return PTR_ERR(line);
	}

	n_bsc->line = line;
	init_completion(&n_bsc->closed);
	n_bsc_watch_pty(tty, &n_bsc->pty_watch);
	tty->disc_data = n_bsc;
	tty->receive_room = 65536;
	/* The previous discipline may have left input throttled or output stopped. */
	tty_unthrottle(tty);
	start_tty(tty);
	return 0;
}

static void n_bsc_close(struct tty_struct *tty)
{
	struct n_bsc *n_bsc = tty->disc_data;

	remove_wait_queue(&tty->read_wait, &n_bsc->pty_watch);
	bsc_line_unregister(n_bsc->line);
	clear_bit(TTY_DO_WRITE_WAKEUP, &tty->flags);
	tty->disc_data = NULL;
	kfree(n_bsc);
}

/*
 * Ends the line while its last frames can still be sent. A hangup, and the last close of a
 * serial port, call this operation while the driver still has our bytes. They close the
 * discipline only after the driver has dropped them.
 */
static void n_bsc_flush_buffer(struct tty_struct *tty)
{
	struct n_bsc *n_bsc = tty->disc_data;

	if (!tty->closing && !test_bit(TTY_HUPPING, &tty->flags))
		return;
	/*
	 * Only the first caller goes on: a close calls this twice, and a second
	 * tty_hangup() would hit whoever opens the tty next. Later callers wait for the
	 * first. TCFLSH may get here ahead of a hangup, which must not flush the driver
	 * while our last frames are leaving.
	 */
	if (atomic_xchg(&n_bsc->closing, 1)) {
		wait_for_completion(&n_bsc->closed);
		return;
	}
	bsc_line_close(n_bsc->line);
	complete_all(&n_bsc->closed);
	/*
	 * Files that were opened before an earlier hangup keep the tty alive, and this dead
	 * line with it. Another hangup removes the discipline.
	 */
	if (tty->closing && tty->count > 1)
		tty_hangup(tty);
}

/* Resets c_line, or the next open of the tty, by anyone, would attach the discipline again. */
static bsc_ldisc_hangup_t n_bsc_hangup(struct tty_struct *tty)
{
	down_write(&tty->termios_rwsem);
	tty->termios.c_line = N_TTY;
	up_write(&tty->termios_rwsem);
	return BSC_LDISC_HANGUP_DONE;
}

static int n_bsc_ioctl(BSC_LDISC_IOCTL_TTY, unsigned int command, unsigned long arg)
{
	char name[IFNAMSIZ];

	if (command != SIOCGIFNAME)
		return n_tty_ioctl_helper(tty, command, arg);

	bsc_line_get_name(n_bsc_line(tty), name);
	return copy_to_user((void __user *)arg, name, strlen(name) + 1) ? -EFAULT : 0;
}

/* A program cannot read or write the tty, but may poll it to learn of a hangup. */
static __poll_t n_bsc_poll(struct tty_struct *tty, struct file *file, poll_table *wait)
{
	poll_wait(file, &tty->read_wait, wait);
	return tty_hung_up_p(file) || test_bit(TTY_OTHER_CLOSED, &tty->flags) ? EPOLLHUP : 0;
}

static void n_bsc_set_termios(struct tty_struct *tty, bsc_old_termios_t *old)
{
	if (!old || tty_termios_hw_change(&tty->termios, old))
		bsc_line_set_format(n_bsc_line(tty), n_bsc_format(tty));
	/* A SyncLink raises RTS at every such call, and other drivers do when they leave B0. */
	bsc_line_rts_disturbed(n_bsc_line(tty));
}

static void n_bsc_receive_buf(struct tty_struct *tty, const u8 *data, bsc_tty_flags_t *flags,
			      bsc_tty_count_t count)
{
	BUILD_BUG_ON(TTY_NORMAL != 0);
	bsc_line_receive(n_bsc_line(tty), data, (const u8 *)flags, count);
	/* A pty leaves it to the reader to wake a writer that has filled its buffer. */
	if (tty->link)
		tty_wakeup(tty->link);
}

static void n_bsc_write_wakeup(struct tty_struct *tty)
{
	clear_bit(TTY_DO_WRITE_WAKEUP, &tty->flags);
	bsc_line_wakeup(n_bsc_line(tty));
}

static struct tty_ldisc_ops n_bsc_ops = {
	.owner		= THIS_MODULE,
	.name		= "bsc",
	.open		= n_bsc_open,
	.close		= n_bsc_close,
	.flush_buffer	= n_bsc_flush_buffer,
	.hangup		= n_bsc_hangup,
	.ioctl		= n_bsc_ioctl,
	.poll		= n_bsc_poll,
	.set_termios	= n_bsc_set_termios,
	.receive_buf	= n_bsc_receive_buf,
	.write_wakeup	= n_bsc_write_wakeup,
};

static int __init n_bsc_init(void)
{
	/* The tty core would let us replace these two, which it cannot do without. */
	if (ldisc <= N_TTY || ldisc == N_NULL || ldisc >= NR_LDISCS) {
		pr_err("ldisc must be 1..%d, and not %d\n", NR_LDISCS - 1, N_NULL);
		return -EINVAL;
	}
	n_bsc_ops.num = ldisc;
	return tty_register_ldisc(&n_bsc_ops);
}

static void __exit n_bsc_exit(void)
{
	tty_unregister_ldisc(&n_bsc_ops);
}

module_init(n_bsc_init);
module_exit(n_bsc_exit);

MODULE_DESCRIPTION("SECS-I and bisync line discipline");
MODULE_LICENSE("GPL");
