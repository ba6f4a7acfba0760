// SPDX-License-Identifier: GPL-2.0
/* A program like those that the appliance's users have written against its library. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "enio_user.h"

static void show(int code, const char *text, const int *size)
{
	printf("%d %.*s\n", code, *size, text);
}

/* usage: enio_user PORT MAC */
int main(int argc, char **argv)
{
	char address[] = "127.0.0.1", command[] = ":OUTPUT BYTE1,255\n";
	char query[] = ":OUTPUT? BYTE1\r\n", text[64];
	int size = sizeof(text);

	if (argc != 3)
		return 2;
	show(En_Get_Dll_Version(text, &size), text, &size);
	if (En_Open() < 0 || En_Set_PortNo(atoi(argv[1])) < 0)
		return 1;
	printf("%d\n", En_SendStr(address, command, strlen(command)));
	size = sizeof(text);
	show(En_SendRecvStr(address, query, strlen(query), text, &size, 0x0a), text, &size);
	size = sizeof(text);
	show(En_Get_IPAddress(argv[2], text, &size), text, &size);
	return En_Close() < 0;
}
