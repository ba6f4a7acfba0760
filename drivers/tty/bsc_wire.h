/* SPDX-License-Identifier: GPL-2.0 */
/*
 * bsc_wire is a virtual null-modem cable with real timing and real faults.
 *
 * A byte waits in its end's transmit buffer, spends one character time in the
 * shift register, is in flight for delay_us, and arrives in the far end's flip buffer.
 * Changes of RTS, DTR and break travel in the same queue, so all stay in order.
 *
 * Cables live as long as the module. Everything in a cable and its two ends is
 * guarded by the cable's lock, which is taken only through bsc_wire_lock().
 */
#ifndef _BSC_WIRE_H
#define _BSC_WIRE_H

#include <linux/kfifo.h>
#include <linux/serial.h>
#include <linux/tty.h>

#include "../../net/bsc/compat.h"

#define WIRE_TX_SIZE		512
#define WIRE_FLIGHT_SIZE	4096

/* Break is kept as one more output bit, beside TIOCM_RTS and TIOCM_DTR. */
#define WIRE_BREAK		0x80

enum wire_cts {
	WIRE_CTS_CROSSED,
	WIRE_CTS_MODEM,
	WIRE_CTS_NONE,
};

/* These sysfs settings apply to what one end sends. Only plugged is kept equal at both ends. */
struct wire_settings {
	u64 pace;
	u64 delay_us;
	u64 corrupt_ppm;
	u64 drop_ppm;
	u64 seed;
	u64 sync;
	u64 bit_offset;
	u64 cts;
	u64 plugged;
	u64 echo;
	u64 overcount;
	u64 modem_counts;
	u64 chunk;
	u64 hang_ms;
};

/**
 * struct wire_symbol - a character, or a change of outputs, in flight
 * @due: when it arrives
 * @speed: the sender's speed, or 0 if this is a change of outputs
 * @value: the character, or the new outputs
 * @sync: it has no start, parity or stop bits
 * @flipped: noise inverted one of its bits
 * @format: the sender's character format, from bsc_wire_format()
 */
struct wire_symbol {
	ktime_t due;
	u32 speed;
	u8 value;
	u8 sync:1;
	u8 flipped:1;
	u16 format;
};

/**
 * struct wire_end - one tty
 * @port: its tty port
 * @cable: what it is part of
 * @far: the other end
 * @set: its settings
 * @rs485: what TIOCSRS485 has set
 * @speed: bits a second; never 0
 * @cflag: termios flags, as last set
 * @open: the tty is open, so it receives
 * @stopped: the tty core has stopped its output
 * @throttled: its reader is full
 * @wake: its writer must be woken
 * @pushable: its flip buffer holds something new
 * @gathered: how many characters of an unfinished chunk are in its flip buffer
 * @gathered_until: when that chunk is delivered, unless another character arrives
 * @hung: modem calls wait here for hang_ms
 * @tx: the transmit buffer
 * @xchar: XON or XOFF that goes ahead of @tx, or 0
 * @shifting: a character is leaving
 * @audible: the far end could hear us when that character began
 * @shift: that character
 * @shifted_at: when it will have left
 * @flight: what has left and not arrived; allocated by the first open
 * @last_due: when the newest symbol in @flight arrives
 * @outputs: RTS, DTR and break as this end drives them
 * @outputs_sent: the same, as last put in @flight
 * @outputs_arrived: the same, as they have come out of @flight
 * @inputs: CTS, DSR and DCD as this end sees them
 * @position: characters sent since the seed was written
 * @carry: the previous character, whose top bits bit_offset moves into the next
 * @icount: for TIOCGICOUNT
 */
struct wire_end {
	struct tty_port port;
	struct wire_cable *cable;
	struct wire_end *far;
	struct wire_settings set;
	struct serial_rs485 rs485;

	u32 speed;
	tcflag_t cflag;
	bool open;
	bool stopped;
	bool throttled;
	bool wake;
	bool pushable;
	unsigned int gathered;
	ktime_t gathered_until;
	wait_queue_head_t hung;

	DECLARE_KFIFO(tx, u8, WIRE_TX_SIZE);
	u8 xchar;
	bool shifting;
	bool audible;
	u8 shift;
	ktime_t shifted_at;

	DECLARE_KFIFO_PTR(flight, struct wire_symbol);
	ktime_t last_due;

	u8 outputs;
	u8 outputs_sent;
	u8 outputs_arrived;
	unsigned int inputs;

	u64 position;
	u8 carry;
	struct serial_icounter_struct icount;
};

/**
 * struct wire_cable - a pair of ttys
 * @lock: guards all of it
 * @now: the time up to which the cable has been simulated
 * @timer: runs only while something is under way
 * @timer_at: when @timer expires, or KTIME_MAX
 * @end: its ends
 */
struct wire_cable {
	spinlock_t lock;	/* nests inside a tty's flow lock, and outside its port's */
	ktime_t now;
	struct hrtimer timer;
	ktime_t timer_at;
	struct wire_end end[2];
};

/* bsc_wire_cable.c */
void bsc_wire_cable_init(struct wire_cable *cable);
unsigned long bsc_wire_lock(struct wire_end *end) __acquires(&end->cable->lock);
void bsc_wire_unlock(struct wire_end *end, unsigned long flags) __releases(&end->cable->lock);
void bsc_wire_move_plug(struct wire_end *end);

/* bsc_wire_char.c */
u64 bsc_wire_char_ns(const struct wire_end *end);
bool bsc_wire_encode(struct wire_end *end, u8 value, struct wire_symbol *symbol);
void bsc_wire_receive(struct wire_end *end, const struct wire_symbol *symbol);
void bsc_wire_insert(struct wire_end *end, u8 value, u8 flag);

/* bsc_wire_modem.c */
void bsc_wire_update_inputs(struct wire_end *end);
void bsc_wire_outputs_arrive(struct wire_end *end, u8 outputs);
void bsc_wire_set_outputs(struct wire_end *end, u8 set, u8 clear);
unsigned int bsc_wire_modem_lines(struct wire_end *end);
void bsc_wire_read_icount(struct wire_end *end, struct serial_icounter_struct *icount);
void bsc_wire_hang(struct wire_end *end);
int bsc_wire_get_rs485(struct wire_end *end, struct serial_rs485 __user *user);
int bsc_wire_set_rs485(struct wire_end *end, struct serial_rs485 __user *user);
int bsc_wire_wait_for_change(struct wire_end *end, unsigned long lines);

/* bsc_wire_sysfs.c */
extern const struct attribute_group *wire_groups[];

#endif /* _BSC_WIRE_H */
