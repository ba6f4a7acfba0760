// SPDX-License-Identifier: GPL-2.0
/*
 * Commands have this grammar:
 *
 *	line     = command { ";" command }
 *	command  = header [ space argument { "," argument } ]
 *	header   = ( "*" word | [ ":" ] word { ":" word } ) [ "?" ]
 *
 * What does not fit it, an unknown header and an argument of the wrong type are
 * IO_BAD_SYNTAX. A number or a name that the command does not allow is
 * IO_OUT_OF_RANGE.
 */
#include <ctype.h>
#include <errno.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "parser.h"
#include "signals.h"

#define HEADER_SIZE	64
#define NAME_SIZE	16

struct span {
	const char *p;
	size_t len;
};

/*
 * In @header, the capitals are the short form, and "|" separates alternatives. @arguments has one
 * letter for each argument; parse_argument() says what the letters mean.
 */
static const struct syntax {
	const char *header;
	bool query;
	const char *arguments;
	enum io_verb verb;
} syntaxes[] = {
#define PORT "STATus:PORT|INPORT:"
	{ "INPut", true, "i", IO_INPUT_QUERY },
	{ "INPut:DATA", true, "i", IO_INPUT_QUERY },
	{ "INPut:FORMat", false, "f", IO_FORMAT },
	{ "INPut:FORMat", true, "", IO_FORMAT_QUERY },
	{ "OUTput|OUTP", false, "ov", IO_OUTPUT },
	{ "OUTput|OUTP", true, "o", IO_OUTPUT_QUERY },
	{ "OUTput|OUTP", true, "of", IO_OUTPUT_QUERY },
	{ PORT "TRANSition", false, "pv", IO_TRANSITION },
	{ PORT "TRANSition", true, "p", IO_TRANSITION_QUERY },
	{ PORT "ENable|ENAB", false, "pv", IO_ENABLE },
	{ PORT "ENable|ENAB", true, "p", IO_ENABLE_QUERY },
	{ PORT "EVEnt|EVEN", true, "p", IO_EVENT_QUERY },
	{ PORT "CONDition", true, "p", IO_CONDITION_QUERY },
	{ "PAIR", false, "wt", IO_PAIR },
	{ "*IDN", true, "", IO_IDN_QUERY },
	{ "*TST", true, "", IO_TST_QUERY },
	{ "*RST", false, "", IO_RST },
	{ "*OPC", false, "", IO_OPC },
	{ "*OPC", true, "", IO_OPC_QUERY },
	{ "*WAI", false, "", IO_WAI },
	{ "*CLS", false, "", IO_CLS },
	{ "*ESE", false, "v", IO_ESE },
	{ "*ESE", true, "", IO_ESE_QUERY },
	{ "*ESR", true, "", IO_ESR_QUERY },
	{ "*SRE", false, "v", IO_SRE },
	{ "*SRE", true, "", IO_SRE_QUERY },
	{ "*STB", true, "", IO_STB_QUERY },
	{}
};

static const struct {
	const char *brief, *full;
} formats[IO_FORMATS] = {
	[IO_DECIMAL] = { "DEC", "DECIMAL" },
	[IO_BINARY] = { "BIN", "BINARY" },
	[IO_OCTAL] = { "OCT", "OCTAL" },
	[IO_HEX] = { "HEX", "HEX" },
	[IO_LOGICAL] = { "LOG", "LOGICAL" },
};

const char *io_format_name(enum io_format format)
{
	return formats[format].full;
}

static struct span span_of(const char *text)
{
	return (struct span){ text, strlen(text) };
}

/* IEEE 488.2 counts every control character as white space. */
static bool is_space(char c)
{
	return (unsigned char)c <= ' ';
}

static struct span trim(struct span s)
{
	while (s.len && is_space(s.p[0])) {
		s.p++;
		s.len--;
	}
	while (s.len && is_space(s.p[s.len - 1]))
		s.len--;
	return s;
}

/* Takes the next field off @rest, whose pointer is NULL after the last. No
 * command takes a string, but what stands inside one must not run as a command.
 */
static struct span cut(struct span *rest, char separator)
{
	struct span field = *rest;
	char quote = 0;

	for (size_t i = 0; i < rest->len; i++) {
		char c = rest->p[i];

		if (quote) {
			quote = c == quote ? 0 : quote;
		} else if (c == '"' || c == '\'') {
			quote = c;
		} else if (c == separator) {
			field.len = i;
			rest->p += i + 1;
			rest->len -= i + 1;
			return field;
		}
	}
	*rest = (struct span){};
	return field;
}

static bool is_word(struct span s, const char *word)
{
	return s.len == strlen(word) && !strncasecmp(s.p, word, s.len);
}

static bool is_mnemonic(struct span word, struct span choices)
{
	while (choices.p) {
		struct span full = cut(&choices, '|');
		size_t brief = 0;

		while (brief < full.len && !islower((unsigned char)full.p[brief]))
			brief++;
		if ((word.len == brief || word.len == full.len) &&
		    !strncasecmp(word.p, full.p, word.len))
			return true;
	}
	return false;
}

static bool is_header(struct span header, struct span pattern)
{
	while (header.p && pattern.p)
		if (!is_mnemonic(cut(&header, ':'), cut(&pattern, ':')))
			return false;
	return !header.p && !pattern.p;
}

static const struct syntax *find_syntax(const char *header, bool query, size_t arguments)
{
	for (const struct syntax *s = syntaxes; s->header; s++)
		if (s->query == query && strlen(s->arguments) == arguments &&
		    is_header(span_of(header), span_of(s->header)))
			return s;
	return NULL;
}

/* As in SCPI, a header with no leading colon first continues the @path of the
 * command before it on the line. Common commands leave the path alone.
 */
static const struct syntax *resolve(char path[HEADER_SIZE], struct span header, size_t arguments)
{
	bool query = header.p[header.len - 1] == '?';
	bool rooted = header.p[0] == ':';
	int len = header.len - query - rooted;
	const char *name = header.p + rooted;
	const struct syntax *syntax;
	char full[2 * HEADER_SIZE];
	const char *colon;

	if (len <= 0 || len >= HEADER_SIZE || (rooted && name[0] == '*'))
		return NULL;

	snprintf(full, sizeof(full), "%s%.*s", rooted ? "" : path, len, name);
	syntax = find_syntax(full, query, arguments);
	if (!syntax) {
		snprintf(full, sizeof(full), "%.*s", len, name);
		syntax = find_syntax(full, query, arguments);
	}
	if (syntax && full[0] != '*') {
		colon = strrchr(full, ':');
		snprintf(path, HEADER_SIZE, "%.*s", colon ? (int)(colon + 1 - full) : 0, full);
	}
	return syntax;
}

/* Returns the error for an unknown argument: -ERANGE if it is a name, and otherwise -EINVAL. */
static int unknown_name(struct span s)
{
	if (!s.len || !isalpha((unsigned char)s.p[0]))
		return -EINVAL;
	for (size_t i = 0; i < s.len; i++)
		if (!isalnum((unsigned char)s.p[i]) && s.p[i] != '_')
			return -EINVAL;
	return -ERANGE;
}

static bool is_numbered(struct span s, const char *stem, int digits, unsigned int number)
{
	char name[NAME_SIZE];

	snprintf(name, sizeof(name), "%s%0*u", stem, digits, number);
	return is_word(s, name);
}

static int select_field(struct io_command *command, unsigned int shift, uint16_t max)
{
	command->shift = shift;
	command->max = max;
	return 0;
}

static int parse_field(struct io_command *command, struct span s, unsigned int first,
		       const char *label)
{
	if (is_word(s, "WORD0"))
		return select_field(command, first, UINT16_MAX);
	for (unsigned int byte = 0; byte < IO_WIDTH / 8; byte++) {
		if (is_numbered(s, "BYTE", 1, byte))
			return select_field(command, first + 8 * byte, UINT8_MAX);
		for (unsigned int bit = 0; bit < 8; bit++)
			if (is_numbered(s, "BIT", 2, 10 * byte + bit) ||
			    is_numbered(s, label, 2, 10 * byte + bit + 11))
				return select_field(command, first + 8 * byte + bit, 1);
	}
	return unknown_name(s);
}

static int parse_port(struct io_command *command, struct span s)
{
	for (unsigned int port = 0; port < IO_PORTS; port++)
		if (is_numbered(s, "PORT", 1, port))
			return select_field(command, 8 * port, UINT8_MAX);
	return unknown_name(s);
}

static int parse_format(struct io_command *command, struct span s)
{
	for (int format = 0; format < IO_FORMATS; format++) {
		if (!is_word(s, formats[format].brief) && !is_word(s, formats[format].full))
			continue;
		command->format = format;
		if (format == IO_LOGICAL && command->verb == IO_OUTPUT_QUERY && command->max != 1)
			return -ERANGE;
		return 0;
	}
	return unknown_name(s);
}

static int parse_value(struct io_command *command, struct span s)
{
	if (!is_word(s, "LON") && !is_word(s, "LOFF"))
		return io_number_parse(s.p, s.len, command->max, &command->value);
	command->value = is_word(s, "LON");
	return command->max == 1 ? 0 : -ERANGE;
}

static int parse_argument(struct io_command *command, char kind, struct span s)
{
	switch (kind) {
	case 'i':
		return parse_field(command, s, IO_FIRST_INPUT, "TD");
	case 'o':
		return parse_field(command, s, IO_FIRST_OUTPUT, "LD");
	case 'p':
		return parse_port(command, s);
	case 'f':
		return parse_format(command, s);
	case 'w':
		return io_number_parse(s.p, s.len, UINT16_MAX, &command->value);
	case 't':
		return io_number_parse(s.p, s.len, UINT16_MAX, &command->timeout);
	default:
		return parse_value(command, s);
	}
}

static struct io_command parse_command(char path[HEADER_SIZE], struct span text)
{
	struct io_command command = { .verb = IO_BAD_SYNTAX, .max = UINT8_MAX };
	struct span header = { text.p, 0 }, rest;
	const struct syntax *syntax;
	bool out_of_range = false;
	size_t arguments = 0;

	while (header.len < text.len && !is_space(text.p[header.len]))
		header.len++;
	rest = trim((struct span){ text.p + header.len, text.len - header.len });
	for (struct span s = rest; rest.len && s.p; cut(&s, ','))
		arguments++;

	syntax = resolve(path, header, arguments);
	if (!syntax)
		return command;

	command.verb = syntax->verb;
	for (const char *kind = syntax->arguments; *kind; kind++) {
		int err = parse_argument(&command, *kind, trim(cut(&rest, ',')));

		if (err == -EINVAL)
			return (struct io_command){ .verb = IO_BAD_SYNTAX };
		out_of_range |= err == -ERANGE;
	}
	if (out_of_range)
		command.verb = IO_OUT_OF_RANGE;
	return command;
}

void io_parse_line(const char *line, size_t len, io_command_fn *fn, void *context)
{
	struct span rest = { line, len };
	char path[HEADER_SIZE] = "";

	while (rest.p) {
		struct span text = trim(cut(&rest, ';'));
		struct io_command command;

		if (!text.len)
			continue;
		command = parse_command(path, text);
		fn(context, &command);
	}
}
