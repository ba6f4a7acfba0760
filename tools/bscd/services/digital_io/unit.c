// SPDX-License-Identifier: GPL-2.0
/* This file carries out the commands. It does no I/O, and each command completes at once. */
#include <errno.h>

#include "unit.h"

/* The appliance's self-test adds -1 for bad ROM and -2 for bad RAM, so a bad pin is -4. */
#define SELF_TEST_PIN_FAILED "-4"

struct run {
	struct io_unit *unit;
	io_reply_fn *reply;
	void *context;
	bool replied;
};

void io_unit_error(struct io_unit *unit, uint8_t event)
{
	unit->status.esr |= event;
	unit->errors++;
}

static void reply_text(struct run *run, const char *text)
{
	if (run->replied)
		run->reply(run->context, ";");
	run->replied = true;
	run->reply(run->context, text);
}

static void reply_number(struct run *run, const char *prefix, uint16_t value,
			 enum io_format format)
{
	char text[IO_NUMBER_SIZE];

	io_number_format(text, value, format);
	reply_text(run, prefix);
	run->reply(run->context, text);
}

static void reply_register(struct run *run, uint8_t value)
{
	reply_number(run, "", value, IO_DECIMAL);
}

static uint64_t signals_of(const struct io_command *command)
{
	return (uint64_t)command->max << command->shift;
}

/* A query of a lost pin gets no reply, since a guess could mislead a safety interlock. */
static void reply_pins(struct run *run, const struct io_command *command, const char *prefix,
		       enum io_format format)
{
	struct io_unit *unit = run->unit;
	uint64_t levels;

	if (unit->ops->read(unit->pins, signals_of(command), &levels)) {
		io_unit_error(unit, IO_ESR_DDE);
		return;
	}
	if (format == IO_LOGICAL && command->max != 1)
		format = IO_BINARY;
	reply_number(run, prefix, levels >> command->shift & command->max, format);
}

static void set_outputs(struct io_unit *unit, const struct io_command *command)
{
	uint64_t levels = (uint64_t)command->value << command->shift;

	if (unit->ops->write(unit->pins, signals_of(command), levels))
		io_unit_error(unit, IO_ESR_DDE);
}

static void follow_pair(struct run *run, const struct io_command *command)
{
	struct io_unit *unit = run->unit;
	int timeout = unit->pair ? unit->pair(unit->sender, command) : -EOPNOTSUPP;

	if (timeout < 0)
		io_unit_error(unit, timeout == -EIO ? IO_ESR_DDE : IO_ESR_EXE);
	else
		reply_number(run, "", timeout, IO_DECIMAL);
}

static bool power_is_bad(struct io_unit *unit)
{
	uint64_t levels;

	return unit->ops->read(unit->pins, IO_SIGNAL(IO_POWER_GOOD), &levels) || !levels;
}

static void self_test(struct run *run)
{
	struct io_unit *unit = run->unit;
	uint64_t levels;

	reply_text(run, unit->ops->read(unit->pins, IO_ALL, &levels) ? SELF_TEST_PIN_FAILED : "0");
}

static void execute(void *context, const struct io_command *command)
{
	struct run *run = context;
	struct io_unit *unit = run->unit;
	struct io_status *status = &unit->status;
	struct io_port_status *port = &status->port[command->shift / 8];

	unit->commands++;
	switch (command->verb) {
	case IO_BAD_SYNTAX:
		io_unit_error(unit, IO_ESR_CME);
		break;
	case IO_OUT_OF_RANGE:
		io_unit_error(unit, IO_ESR_EXE);
		break;
	case IO_INPUT_QUERY:
		reply_pins(run, command, "0,", unit->format);
		break;
	case IO_FORMAT:
		unit->format = command->format;
		break;
	case IO_FORMAT_QUERY:
		reply_text(run, io_format_name(unit->format));
		break;
	case IO_OUTPUT:
		set_outputs(unit, command);
		break;
	case IO_OUTPUT_QUERY:
	case IO_CONDITION_QUERY:
		reply_pins(run, command, "", command->format);
		break;
	case IO_TRANSITION:
		/* Edges that have already happened must be judged by the old filter. */
		unit->ops->collect(unit->pins);
		port->transition = command->value;
		break;
	case IO_TRANSITION_QUERY:
		reply_register(run, port->transition);
		break;
	case IO_ENABLE:
		port->enable = command->value;
		break;
	case IO_ENABLE_QUERY:
		reply_register(run, port->enable);
		break;
	case IO_EVENT_QUERY:
		unit->ops->collect(unit->pins);
		reply_register(run, port->event);
		port->event = 0;
		break;
	case IO_PAIR:
		follow_pair(run, command);
		break;
	case IO_IDN_QUERY:
		reply_text(run, unit->identity);
		break;
	case IO_TST_QUERY:
		self_test(run);
		break;
	case IO_RST:
		unit->ops->reset(unit->pins);
		unit->format = IO_DECIMAL;
		break;
	case IO_OPC:
		status->esr |= IO_ESR_OPC;
		break;
	case IO_OPC_QUERY:
		reply_text(run, "1");
		break;
	case IO_WAI:
		break;
	case IO_CLS:
		unit->ops->collect(unit->pins);
		io_status_clear(status);
		break;
	case IO_ESE:
		status->ese = command->value;
		break;
	case IO_ESE_QUERY:
		reply_register(run, status->ese);
		break;
	case IO_ESR_QUERY:
		reply_register(run, status->esr);
		status->esr = 0;
		break;
	case IO_SRE:
		status->sre = command->value & ~IO_STB_MSS;
		break;
	case IO_SRE_QUERY:
		reply_register(run, status->sre);
		break;
	case IO_STB_QUERY:
		unit->ops->collect(unit->pins);
		reply_register(run, io_status_byte(status, power_is_bad(unit)));
		break;
	}
}

void io_unit_run(struct io_unit *unit, const char *line, size_t len, io_reply_fn *reply,
		 void *context)
{
	struct run run = { .unit = unit, .reply = reply, .context = context };

	io_parse_line(line, len, execute, &run);
	if (run.replied)
		reply(context, unit->terminator);
}
