/* SPDX-License-Identifier: GPL-2.0 */
/*
 * SML is the text form of SECS messages. These functions parse it into the bytes of SECS-II, and
 * print those bytes as SML; Documentation/sml.rst describes the language. They do no I/O, keep no
 * state between calls, and report every failure to the caller, lack of memory included.
 */
#ifndef BSC_LIB_SML_H
#define BSC_LIB_SML_H

#include "charset.h"

#define SML_DEPTH_MAX		32		/* lists inside one another */
#define SML_BODY_MAX		(8 << 20)	/* bytes in a parsed body; SECS-I carries fewer */
#define SML_INPUT_MAX		(64 << 20)	/* bytes of text to parse */
#define SML_MESSAGES_MAX	100000		/* messages in that text */
#define SML_WORD_MAX		127		/* characters in a label or a number */
#define SML_TEXT_MAX		(256 * 1024)	/* bytes printed for one body, roughly */

#define SML_NAME_SIZE		sizeof("S127F255 W")

/**
 * struct sml_problem - a mistake, or the subject of a warning
 * @line: the line that it is on, counted from 1
 * @column: its column, counted in characters from 1
 * @text: what is wrong, in printable ASCII
 */
struct sml_problem {
	unsigned int line, column;
	char text[256];
};

/**
 * struct sml_options - how to parse and print; all zeros gives the defaults
 * @charset: the character set of the text in ASCII items
 * @exact: print whatever parsing needs to give the same bytes: do not stop at SML_TEXT_MAX,
 *	and show a true boolean that is not 1 as a number
 * @warn: called for whatever is accepted but suspect, such as a wrong count; may be NULL
 * @arg: passed to @warn
 */
struct sml_options {
	enum charset charset;
	bool exact;
	void (*warn)(const struct sml_problem *problem, void *arg);
	void *arg;
};

/**
 * struct sml_message - one message
 * @stream: 0 to 127
 * @function: 0 to 255
 * @wait: the W bit, which asks for a reply
 * @line: the line of text on which it starts
 * @label: the label in front of its name, in UTF-8 with no control character; or NULL
 * @body: its item in SECS-II; may be NULL if @len is 0
 * @len: the length of @body
 */
struct sml_message {
	uint8_t stream, function;
	bool wait;
	unsigned int line;
	char *label;
	uint8_t *body;
	size_t len;
};

struct sml_messages {
	struct sml_message *list;
	size_t count;
};

/*
 * The parsers take the bytes of a text file, in any encoding that textfile.h knows. After a
 * mistake they return false with @error filled in, and leave nothing to be freed.
 */

/* Parses one message or more. */
bool sml_parse(const void *data, size_t len, const struct sml_options *options,
	       struct sml_messages *messages, struct sml_problem *error);
/* Parses exactly one message. */
bool sml_parse_one(const void *data, size_t len, const struct sml_options *options,
		   struct sml_message *message, struct sml_problem *error);
/* Parses a body that has no name in front: one item, or none. */
bool sml_parse_body(const void *data, size_t len, const struct sml_options *options,
		    struct sml_message *message, struct sml_problem *error);

void sml_message_release(struct sml_message *message);
void sml_messages_release(struct sml_messages *messages);

enum sml_guess {
	SML_GUESS_BINARY,
	SML_GUESS_OTHER_TEXT,
	SML_GUESS_SML,		/* it is meant as SML, though it may have mistakes */
};

/* Tells SML from the bytes of a message, by the first few thousand bytes of @data. */
enum sml_guess sml_guess(const void *data, size_t len);

/* Writes a name such as "S1F3 W", and returns @name. */
char *sml_name(const struct sml_message *message, char name[SML_NAME_SIZE]);

/*
 * The printers return lines of UTF-8 with no control character but newline, which the caller
 * frees; or NULL without memory. Any bytes will do as a body: at a mistake or a limit, its text
 * ends with a comment that says so.
 */

/* Prints a body. An empty one gives "". */
char *sml_format(const uint8_t *body, size_t len, const struct sml_options *options);
/* Prints a message: its label and name, its body, and a dot. */
char *sml_format_message(const struct sml_message *message, const struct sml_options *options);

#endif
