/* SPDX-License-Identifier: GPL-2.0 */
/* The calls as the appliance's manual declares them, written independently of our enio.h. */
int En_Open(void);
int En_Close(void);
int En_Get_Dll_Version(char *version, int *size);
int En_Get_IPAddress(char *mac, char *address, int *size);
int En_Set_PortNo(int port);
int En_SendStr(char *address, char *text, int size);
int En_SendRecvStr(char *address, char *text, int send_size, char *reply, int *size, char end);
