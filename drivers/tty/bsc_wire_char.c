// SPDX-License-Identifier: GPL-2.0
/*
 * This file models a character: how long it takes, what noise does to it, and how it is
 * received.
 */

#include <linux/math64.h>
#include <linux/siphash.h>
#include <linux/tty.h>
#include <linux/tty_flip.h>

#include "bsc_wire.h"

/* A UART keeps step with a sender that is this many per cent off. */
#define SPEED_TOLERANCE	2

/* An unfinished chunk is delivered after this much silence. */
#define CHUNK_SILENCE_MS	16

/* Returns the termios flags that define a character's format. CMSPAR is moved to bit 0, to fit. */
static u16 bsc_wire_format(tcflag_t cflag)
{
	u16 format = cflag & (CSIZE | CSTOPB | PARENB);

	if (cflag & PARENB)
		format |= (cflag & PARODD) | (cflag & CMSPAR) / CMSPAR;
	return format;
}

static unsigned int bsc_wire_data_bits(bool sync, tcflag_t cflag)
{
	return sync ? BITS_PER_BYTE : tty_get_char_size(cflag);
}

/* Returns a character's time, rounded up so that nothing is early, or 0 if pacing is off. */
u64 bsc_wire_char_ns(const struct wire_end *end)
{
	u64 bits = end->set.sync ? BITS_PER_BYTE : tty_get_frame_size(end->cflag);

	return end->set.pace ? DIV_ROUND_UP_ULL(bits * NSEC_PER_SEC, end->speed) : 0;
}

/* Returns true with a probability of @ppm in a million. It uses the low 30 bits of @dice. */
static bool bsc_wire_fault_hits(u64 dice, u64 ppm)
{
	return ((dice & GENMASK(29, 0)) * 1000000 >> 30) < ppm;
}

/*
 * Makes a symbol of the next character sent. Returns false if noise drops it. The faults
 * depend only on the seed and the position, so a change of corrupt_ppm does not move the
 * drops, nor the reverse.
 */
bool bsc_wire_encode(struct wire_end *end, u8 value, struct wire_symbol *symbol)
{
	const struct wire_settings *set = &end->set;
	unsigned int bits = bsc_wire_data_bits(set->sync, end->cflag);
	u8 shifted = (value << BITS_PER_BYTE | end->carry) >> (BITS_PER_BYTE - set->bit_offset);
	siphash_key_t key = { { set->seed } };
	u64 dice = set->corrupt_ppm || set->drop_ppm ? siphash_1u64(end->position, &key) : 0;

	lockdep_assert_held(&end->cable->lock);
	end->position++;
	end->carry = value;
	*symbol = (struct wire_symbol){
		.speed = end->speed,
		.value = shifted & (BIT(bits) - 1),
		.sync = set->sync,
		.flipped = bsc_wire_fault_hits(dice, set->corrupt_ppm),
		.format = bsc_wire_format(end->cflag),
	};
	if (symbol->flipped)
		symbol->value ^= BIT((u32)(dice >> 60) % bits);
	return !bsc_wire_fault_hits(dice >> 30, set->drop_ppm);
}

/*
 * Returns what a receiver with the wrong speed or format reads. It samples the sender's
 * start bit, data bits and idle level in the middle of each of its own bit times.
 */
static u8 bsc_wire_misread(const struct wire_end *end, const struct wire_symbol *symbol)
{
	unsigned int sent_bits = bsc_wire_data_bits(symbol->sync, symbol->format);
	u32 levels = symbol->value << 1 | U32_MAX << (sent_bits + 1);
	unsigned int i;
	u8 value = 0;

	for (i = 0; i < bsc_wire_data_bits(symbol->sync, end->cflag); i++) {
		u64 place = div_u64((2ULL * i + 3) * symbol->speed / 2, end->speed);

		value |= (levels >> min_t(u64, place, 31) & 1) << i;
	}
	return value;
}

static bool bsc_wire_in_step(const struct wire_end *end, const struct wire_symbol *symbol)
{
	return abs((s64)end->speed - symbol->speed) * 100 <= (s64)end->speed * SPEED_TOLERANCE &&
	       (symbol->sync || symbol->format == bsc_wire_format(end->cflag));
}

static bool bsc_wire_listening(const struct wire_end *end)
{
	return end->open && end->cflag & CREAD && end->set.plugged;
}

/* Adds the character that was just inserted to a chunk, and delivers the chunk if it is full. */
static void bsc_wire_gather(struct wire_end *end)
{
	u64 chunk = end->far->set.chunk;

	end->gathered = chunk ? end->gathered + 1 : 0;
	end->gathered_until = ktime_add_ms(end->cable->now, CHUNK_SILENCE_MS);
	end->pushable = !chunk || end->gathered < chunk;
	if (!end->pushable) {
		tty_flip_buffer_push(&end->port);
		end->gathered = 0;
	}
}

/* Hands a character or a break to this end's reader, and counts it. */
void bsc_wire_insert(struct wire_end *end, u8 value, u8 flag)
{
	lockdep_assert_held(&end->cable->lock);
	if (!bsc_wire_listening(end))
		return;
	end->icount.rx++;
	end->icount.frame += flag == TTY_FRAME;
	end->icount.parity += flag == TTY_PARITY;
	end->icount.brk += flag == TTY_BREAK;
	if (tty_insert_flip_char(&end->port, value, flag))
		bsc_wire_gather(end);
	else
		end->icount.buf_overrun++;
}

void bsc_wire_receive(struct wire_end *end, const struct wire_symbol *symbol)
{
	if (!bsc_wire_in_step(end, symbol))
		bsc_wire_insert(end, bsc_wire_misread(end, symbol), TTY_FRAME);
	else if (symbol->flipped && !symbol->sync && symbol->format & PARENB)
		bsc_wire_insert(end, symbol->value, TTY_PARITY);
	else
		bsc_wire_insert(end, symbol->value, TTY_NORMAL);
}
