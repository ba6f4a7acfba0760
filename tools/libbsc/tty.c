// SPDX-License-Identifier: LGPL-2.1-or-later
#include <asm/termbits.h>
#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/serial.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "../../net/bsc/portable.h"
#include "tty.h"

#define OPEN_FLAGS	(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC)
#define FORMAT_FLAGS	(CSIZE | PARENB | PARODD | CSTOPB)

static const char *const stop_names[] = { [2] = "1", [3] = "1.5", [4] = "2" };

const char *tty_format_parse(const char *text, struct tty_format *format)
{
	static const char allowed[] =
		"5 to 8 data bits, parity N, E or O, and 1, 1.5 or 2 stop bits, as in 8N1";
	uint8_t halves = 2;

	if (strlen(text) < 3 || text[0] < '5' || text[0] > '8' || !strchr("NEOneo", text[1]))
		return allowed;
	while (strcmp(text + 2, stop_names[halves]))
		if (++halves == ARRAY_SIZE(stop_names))
			return allowed;

	/*
	 * Like a UART, termios has one flag (CSTOPB) for a long stop. It means 1.5 bits with 5
	 * data bits, and 2 with more.
	 */
	if (halves == (text[0] == '5' ? 4 : 3))
		return "1 or 1.5 stop bits with 5 data bits, and 1 or 2 with more";
	*format = (struct tty_format){ text[0] - '0', toupper(text[1]), halves };
	return NULL;
}

char *tty_format_text(struct tty_format format, char text[TTY_FORMAT_TEXT_MAX])
{
	snprintf(text, TTY_FORMAT_TEXT_MAX, "%c%c%s", '0' + format.data_bits, format.parity,
		 stop_names[format.stop_halves]);
	return text;
}

struct tty_format tty_format_of(unsigned int cflag)
{
	struct tty_format format = { 5 + (cflag & CSIZE) / CS6, 'N', 2 };

	if (cflag & PARENB)
		format.parity = (cflag & CMSPAR ? "SM" : "EO")[!!(cflag & PARODD)];
	if (cflag & CSTOPB)
		format.stop_halves = format.data_bits == 5 ? 3 : 4;
	return format;
}

static tcflag_t format_flags(struct tty_format format)
{
	static const tcflag_t sizes[] = { CS5, CS6, CS7, CS8 };

	return sizes[format.data_bits - 5] | (format.parity != 'N' ? PARENB : 0) |
	       (format.parity == 'O' ? PARODD : 0) | (format.stop_halves > 2 ? CSTOPB : 0);
}

/*
 * Returns the Bnnn code for a standard speed, which is all that programs that use tcgetattr()
 * understand.
 */
static tcflag_t speed_flags(uint32_t baud)
{
	static const uint32_t speeds[][2] = {
		{ 50, B50 }, { 75, B75 }, { 110, B110 }, { 150, B150 }, { 200, B200 },
		{ 300, B300 }, { 600, B600 }, { 1200, B1200 }, { 2400, B2400 }, { 4800, B4800 },
		{ 9600, B9600 }, { 19200, B19200 }, { 38400, B38400 }, { 57600, B57600 },
		{ 115200, B115200 }, { 230400, B230400 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(speeds); i++)
		if (speeds[i][0] == baud)
			return speeds[i][1];
	return BOTHER;
}

int tty_setup(int fd, uint32_t baud, struct tty_format format, char *why, size_t why_size)
{
	struct termios2 tio = {
		.c_iflag = INPCK | IGNBRK,
		.c_cflag = speed_flags(baud) | format_flags(format) | CREAD | CLOCAL | HUPCL,
		.c_cc[VMIN] = 1,
		.c_ispeed = baud,
		.c_ospeed = baud,
	};
	char text[TTY_FORMAT_TEXT_MAX];

	if (ioctl(fd, TCSETS2, &tio) || ioctl(fd, TCGETS2, &tio)) {
		int err = errno;

		snprintf(why, why_size, "cannot set the speed and format: %s", strerror(err));
		return -err;
	}
	if (llabs((long long)tio.c_ospeed - baud) * 50 > baud) {
		snprintf(why, why_size, "the port cannot do %u bit/s (it chose %u)", baud,
			 tio.c_ospeed);
		return -EINVAL;
	}
	if ((tio.c_cflag & FORMAT_FLAGS) != format_flags(format)) {
		snprintf(why, why_size, "the port cannot do the format %s",
			 tty_format_text(format, text));
		return -EINVAL;
	}
	return 0;
}

int tty_mark_errors(int fd, char *why, size_t why_size)
{
	struct termios2 tio;
	int err = ioctl(fd, TCGETS2, &tio) ? errno : 0;

	if (!err) {
		tio.c_iflag |= PARMRK;
		err = ioctl(fd, TCSETS2, &tio) ? errno : 0;
	}
	if (err)
		snprintf(why, why_size, "cannot have errors marked: %s", strerror(err));
	return -err;
}

/* Under PARMRK, FF FF stands for the byte FF, and FF 00 precedes a damaged character. */
enum tty_byte tty_unmark(unsigned int *mark, uint8_t byte)
{
	bool damaged = *mark == 2;

	if (!damaged && byte == (*mark ? 0 : 0xff)) {
		++*mark;
		return TTY_BYTE_MARK;
	}
	*mark = 0;
	return damaged ? TTY_BYTE_DAMAGED : TTY_BYTE_GOOD;
}

unsigned int tty_overruns(int fd)
{
	struct serial_icounter_struct counts;

	if (ioctl(fd, TIOCGICOUNT, &counts))
		return 0;
	return (unsigned int)counts.overrun + counts.buf_overrun;
}

size_t tty_unsent(int fd)
{
	unsigned int status;
	int len;

	if (!ioctl(fd, TIOCOUTQ, &len) && len > 0)
		return len;
	return !ioctl(fd, TIOCSERGETLSR, &status) && !(status & TIOCSER_TEMT);
}

bool tty_lacks_modem(int result)
{
	return result == -ENOTTY || result == -EINVAL;
}

int tty_modem_set(int fd, int bit, bool high)
{
	return ioctl(fd, high ? TIOCMBIS : TIOCMBIC, &bit) ? -errno : 0;
}

int tty_open_pty(int *master)
{
	int slave;

	*master = posix_openpt(OPEN_FLAGS);
	if (*master < 0)
		return -errno;
	slave = unlockpt(*master) ? -1 : ioctl(*master, TIOCGPTPEER, OPEN_FLAGS);
	if (slave < 0) {
		slave = -errno;
		close(*master);
	}
	return slave;
}
