// SPDX-License-Identifier: GPL-2.0
/* This file simulates the modem lines, and break. */

#include <linux/sched/signal.h>
#include <linux/uaccess.h>

#include "bsc_wire.h"

static unsigned int bsc_wire_inputs_of(const struct wire_end *end)
{
	const struct wire_end *far = end->far;
	const struct wire_end *cts_source = end->set.cts == WIRE_CTS_MODEM ? end : far;
	unsigned int inputs = 0;

	if (!end->set.plugged)
		return 0;
	if (end->set.cts != WIRE_CTS_NONE && cts_source->outputs_arrived & TIOCM_RTS)
		inputs |= TIOCM_CTS;
	if (far->outputs_arrived & TIOCM_DTR)
		inputs |= TIOCM_DSR;
	if (far->outputs_arrived & (far->set.cts == WIRE_CTS_MODEM ? TIOCM_RTS : TIOCM_DTR))
		inputs |= TIOCM_CD;
	return inputs;
}

static void bsc_wire_update_end(struct wire_end *end)
{
	unsigned int changed = end->inputs ^ bsc_wire_inputs_of(end);

	if (!changed)
		return;
	end->inputs ^= changed;
	if (end->set.modem_counts) {
		end->icount.cts += !!(changed & TIOCM_CTS);
		end->icount.dsr += !!(changed & TIOCM_DSR);
		end->icount.dcd += !!(changed & TIOCM_CD);
		wake_up_interruptible(&end->port.delta_msr_wait);
	}

	if (!(changed & TIOCM_CD) || !end->open || end->cflag & CLOCAL)
		return;
	if (end->inputs & TIOCM_CD)
		wake_up_interruptible(&end->port.open_wait);
	else
		tty_port_tty_hangup(&end->port, false);
}

/* Works out both ends' CTS, DSR and DCD. Call it after changing anything that they depend on. */
void bsc_wire_update_inputs(struct wire_end *end)
{
	lockdep_assert_held(&end->cable->lock);
	bsc_wire_update_end(end);
	bsc_wire_update_end(end->far);
}

/* A change of this end's outputs has crossed the cable. */
void bsc_wire_outputs_arrive(struct wire_end *end, u8 outputs)
{
	lockdep_assert_held(&end->cable->lock);
	if (outputs & ~end->outputs_arrived & WIRE_BREAK)
		bsc_wire_insert(end->far, 0, TTY_BREAK);
	end->outputs_arrived = outputs;
	bsc_wire_update_inputs(end);
}

void bsc_wire_set_outputs(struct wire_end *end, u8 set, u8 clear)
{
	unsigned long flags = bsc_wire_lock(end);

	end->outputs = (end->outputs & ~clear) | set;
	/* In RS-485 mode, RTS belongs to the driver. */
	if (end->rs485.flags & SER_RS485_ENABLED)
		end->outputs &= ~TIOCM_RTS;
	bsc_wire_unlock(end, flags);
}

unsigned int bsc_wire_modem_lines(struct wire_end *end)
{
	unsigned long flags = bsc_wire_lock(end);
	unsigned int lines = end->inputs | (end->outputs & ~WIRE_BREAK);

	bsc_wire_unlock(end, flags);
	return lines;
}

int bsc_wire_get_rs485(struct wire_end *end, struct serial_rs485 __user *user)
{
	unsigned long flags = bsc_wire_lock(end);
	struct serial_rs485 mode = end->rs485;

	bsc_wire_unlock(end, flags);
	return copy_to_user(user, &mode, sizeof(mode)) ? -EFAULT : 0;
}

/* Like a UART that switches its transceiver in hardware, we drop what we cannot do: the delays. */
int bsc_wire_set_rs485(struct wire_end *end, struct serial_rs485 __user *user)
{
	unsigned long flags;
	u32 wanted;

	if (get_user(wanted, &user->flags))
		return -EFAULT;
	flags = bsc_wire_lock(end);
	end->rs485.flags = wanted & (SER_RS485_ENABLED | SER_RS485_RTS_ON_SEND);
	bsc_wire_unlock(end, flags);
	bsc_wire_set_outputs(end, 0, 0);
	return bsc_wire_get_rs485(end, user);
}

static u64 bsc_wire_hang_ms(struct wire_end *end)
{
	unsigned long flags = bsc_wire_lock(end);
	u64 hang_ms = end->set.hang_ms;

	bsc_wire_unlock(end, flags);
	return hang_ms;
}

/* Sleeps for hang_ms, or until that is set to 0. As with a USB transfer, no signal ends it. */
void bsc_wire_hang(struct wire_end *end)
{
	u64 hang_ms = bsc_wire_hang_ms(end);

	if (hang_ms)
		wait_event_idle_timeout(end->hung, !bsc_wire_hang_ms(end),
					msecs_to_jiffies(hang_ms));
}

void bsc_wire_read_icount(struct wire_end *end, struct serial_icounter_struct *icount)
{
	unsigned long flags = bsc_wire_lock(end);

	*icount = end->icount;
	bsc_wire_unlock(end, flags);
}

static bool bsc_wire_changed_since(struct wire_end *end,
				   const struct serial_icounter_struct *before, unsigned long lines)
{
	struct serial_icounter_struct now;

	bsc_wire_read_icount(end, &now);
	return (lines & TIOCM_CTS && now.cts != before->cts) ||
	       (lines & TIOCM_DSR && now.dsr != before->dsr) ||
	       (lines & TIOCM_CD && now.dcd != before->dcd);
}

/* Implements TIOCMIWAIT. A hangup ends the wait with EIO. */
int bsc_wire_wait_for_change(struct wire_end *end, unsigned long lines)
{
	struct serial_icounter_struct before;
	int err;

	bsc_wire_read_icount(end, &before);
	err = wait_event_interruptible(end->port.delta_msr_wait,
				       bsc_wire_changed_since(end, &before, lines) ||
				       !READ_ONCE(end->open));
	if (err)
		return err;
	return bsc_wire_changed_since(end, &before, lines) ? 0 : -EIO;
}
