/* SPDX-License-Identifier: GPL-2.0 */
/* Each command is defined by one file in commands/, and has a row in the table in main.c. */
#ifndef BSCCTL_COMMANDS_H
#define BSCCTL_COMMANDS_H

#include "ui/command.h"

extern const struct command status_command;
extern const struct command monitor_command;
extern const struct command sniff_command;
extern const struct command log_command;
extern const struct command ask_command;
extern const struct command journal_command;
extern const struct command send_command;
extern const struct command recv_command;
extern const struct command sml_command;
extern const struct command test_command;
extern const struct command probe_command;
extern const struct command synclink_command;
extern const struct command reload_command;
extern const struct command import_command;

#endif
