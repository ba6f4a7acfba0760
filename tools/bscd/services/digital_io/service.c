// SPDX-License-Identifier: GPL-2.0
/* This file declares the keys of "service = io", and starts and stops the digital I/O unit. */
#include <stdlib.h>
#include <string.h>

#include "client.h"
#include "lib/alloc.h"
#include "net/endpoint.h"
#include "pair.h"
#include "section/service.h"

#define IDENTITY_MAX 72		/* IEEE 488.2 sets this limit. */

static const char *const terminator_names[] = { "lf", "cr", "crlf", "eot", NULL };
static const char *const terminators[] = { "\n", "\r", "\r\n", "\004" };
static const char *const after_disconnects[] = { "deliver", "withdraw", NULL };

struct settings {
	struct endpoint_settings endpoint;
	union {
		struct io_pin_spec pins[IO_SIGNALS];
		struct {
			struct io_pin_spec outputs[IO_WIDTH], inputs[IO_WIDTH], power_good;
		};
	};
	char identity[IDENTITY_MAX + 1];
	uint8_t terminator;
	struct io_client_settings clients;
	struct io_pair_settings pair;
};

struct io {
	const struct settings *settings;
	struct settings_watcher watcher;
	struct io_unit unit;
	struct io_clients clients;
	struct listener *listener;
	struct io_driven driven;
	struct io_pair *pair;
};

static bool parse_outputs(const struct key *key, const char *text, void *field, char *why)
{
	return io_pin_list_parse(text, true, field, IO_WIDTH, why, KEY_WHY_MAX);
}

static bool parse_inputs(const struct key *key, const char *text, void *field, char *why)
{
	return io_pin_list_parse(text, false, field, key->size / sizeof(struct io_pin_spec), why,
				 KEY_WHY_MAX);
}

static bool parse_identity(const struct key *key, const char *text, void *field, char *why)
{
	for (const char *c = text; *c; c++)
		if (*c < ' ' || *c > '~' || *c == ';')
			return key_refuse(why, "expected printable ASCII with no semicolon");
	return key_parse_string(key, text, field, why);
}

static const struct key keys[] = {
	{ KEY_GROUP("", struct settings, endpoint, listen_keys) },
	{ KEY_CUSTOM("outputs", struct settings, outputs, parse_outputs), .def = "none" },
	{ KEY_CUSTOM("inputs", struct settings, inputs, parse_inputs), .def = "none" },
	{ KEY_CUSTOM("power_good", struct settings, power_good, parse_inputs), .def = "none" },
	{ KEY_KEYWORD("terminator", struct settings, terminator, terminator_names), .def = "lf",
	  .live = true },
	{ KEY_CUSTOM("identity", struct settings, identity, parse_identity), .min = 1,
	  .def = "bsc,bscd-io,0," BSC_VERSION, .live = true },
	{ KEY_NUMBER("max_clients", struct settings, clients.max_clients), .def = "64", .min = 1,
	  .max = 1000, .live = true },
	{ KEY_DURATION("max_wait", struct settings, clients.max_wait), .def = "0", .min = 10,
	  .max = 86400000, .zero_is_off = true, .live = true },
	{ KEY_KEYWORD("after_disconnect", struct settings, clients.after_disconnect,
		      after_disconnects), .def = "deliver", .live = true },
	{ KEY_CONNECT("pair", struct settings, pair.address) },
	{ KEY_DURATION("pair_timeout", struct settings, pair.timeout),
	  .min = IO_PAIR_TIMEOUT_MIN_MS, .max = IO_PAIR_TIMEOUT_MAX_MS, .live = true },
	{ KEY_GROUP("pair_", struct settings, pair.tls, tls_connect_keys) },
	{ }
};

static const struct counter counters[] = {
	[IO_COUNT_CONNECTIONS] = { "connections", "TCP connections accepted" },
	[IO_COUNT_REFUSED] = { "refused_connections",
			       "Connections refused because of max_clients" },
	[IO_COUNT_COMMANDS] = { "commands", "Commands received" },
	[IO_COUNT_ERRORS] = { "command_errors", "Commands and lines in error" },
	[IO_COUNT_DISCARDED] = { "discarded_bytes", "Bytes of commands that were never run" },
	{ }
};

static void io_check(struct config_check *check, void *arg)
{
	struct config_check pair_check = *check;
	struct settings *settings = arg;

	if (!settings->endpoint.listen.port && !settings->pair.address.port)
		config_mistake(check, NULL, "needs the key listen, or pair");
	if (address_reaches(&settings->pair.address, &settings->endpoint.listen))
		config_mistake(check, "pair", "pair names this unit itself; %s",
			       "give the address on which the other unit listens");
	pair_check.prefix = "pair_";
	tls_check(&pair_check, &settings->pair.tls, false, settings->pair.address.port, "pair");
	for (int n = 0; n < IO_SIGNALS; n++) {
		const struct io_pin_spec *pin = &settings->pins[n];
		const char *key = n < IO_FIRST_INPUT ? "outputs" :
				  n < IO_POWER_GOOD ? "inputs" : "power_good";

		if (pin->device[0])
			config_claim(check, key, "pin %s:%s", pin->device, pin->line_name);
	}
}

static void apply_live_keys(void *arg)
{
	struct io *io = arg;

	io->unit.terminator = terminators[io->settings->terminator];
	io_clients_reconfigure(&io->clients);
}

static void *io_start(struct section *section, const void *arg)
{
	const struct settings *settings = arg;
	struct io *io = zalloc(sizeof(*io));

	io_status_init(&io->unit.status);
	io->unit.identity = settings->identity;
	io->unit.ops = &io_pins_ops;
	io->unit.pins = io_pins_new(section, settings->pins, &io->unit.status);
	io->clients.section = section;
	io->clients.unit = &io->unit;
	io->clients.settings = &settings->clients;
	io->clients.driven = &io->driven;
	io->driven = (struct io_driven){ section, &io->unit, &settings->pair.timeout };
	io_driven_init(&io->driven);
	io->settings = settings;
	apply_live_keys(io);
	section_watch(section, &io->watcher, apply_live_keys, io);
	if (settings->endpoint.listen.port)
		io->listener = listener_new(section, &settings->endpoint, io_clients_accept,
					    &io->clients);
	if (settings->pair.address.port)
		io->pair = io_pair_new(section, &settings->pair, io->unit.pins);
	return io;
}

static void io_stop(void *instance)
{
	struct io *io = instance;

	section_unwatch(&io->watcher);
	listener_free(io->listener);
	io_clients_close(&io->clients);
	io_pair_free(io->pair);
	io_driven_stop(&io->driven);
	io_pins_free(io->unit.pins);
	free(io);
}

static void io_status(void *instance, struct service_status *status)
{
	const struct io *io = instance;

	status->peer = io_pair_peer(io->pair) ?: io_clients_peer(&io->clients);
	if (io_pair_peer(io->pair) || io->driven.holder)
		status->state = "paired";
	else if (io->pair)
		status->state = "connecting";
	else
		status->state = status->peer ? "connected" : "listening";
	status->ready = io_pins_all_open(io->unit.pins);
}

const struct service io_service = {
	.schema = {
		.name = "io",
		.keys = keys,
		.settings_size = sizeof(struct settings),
		.check = io_check,
	},
	.counters = counters,
	.start = io_start,
	.stop = io_stop,
	.status = io_status,
};
