// SPDX-License-Identifier: GPL-2.0
#include "decode/frame_view.h"

void frame_view_option(struct frame_view *view, int option)
{
	view->json |= option == 'j';
	view->ladder.hex |= option == 'x';
	view->ladder.brief |= option == OPTION_BRIEF;
	if (option == 'c')
		view->decoder.line_text = option_text_code();
	if (option == 'n')
		view->limit = option_number(1, U32_MAX);
	secs_charset_option(option);
}

bool frame_view_is_full(const struct frame_view *view)
{
	return view->limit && view->shown >= view->limit;
}

void frame_view_show(struct frame_view *view, const struct packet *packet, const char *interface)
{
	json_t *frame = frame_view_is_full(view) ? NULL : frame_describe(&view->decoder, packet);

	if (!frame)
		return;
	if (interface)
		set(frame, "interface", safe_string(interface));
	if (view->json)
		print_json(frame);
	else
		ladder_print(&view->ladder, frame);
	json_decref(frame);
	view->shown++;
	flush_output();
}
