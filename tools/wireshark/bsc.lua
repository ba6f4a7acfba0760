-- SPDX-License-Identifier: GPL-2.0
--
-- Wireshark dissectors for captures of a line: "bsc" is the tap's header (struct
-- bsc_tap_header), and "secs1" or "bisync" the frame after it. Checks are worked out
-- again here, so a bad one is shown with the value that it should have had.

local ETH_P_BSC = 0x88b5
local TAP_HEADER_LEN = 8
local SENT, BAD_CHECK, BAD_LENGTH, BAD_CHARACTER, INCOMPLETE, NOISE = 1, 2, 4, 8, 16, 32
local OPT_VRC, OPT_COUNT_DLE_STX, OPT_VRC_EVEN = 1, 2, 4

local band, bxor, rshift = bit.band, bit.bxor, bit.rshift

local function has(flags, flag)
	return band(flags, flag) ~= 0
end

local function problem(name, text, group)
	return ProtoExpert.new(name, text, group or expert.group.MALFORMED, expert.severity.WARN)
end

local bsc = Proto("bsc", "BSC line tap")
local tap = {
	length = ProtoField.uint8("bsc.length", "Header length"),
	protocol = ProtoField.uint8("bsc.protocol", "Protocol", base.DEC,
				    { [0] = "bisync", "secs1" }),
	flags = ProtoField.uint8("bsc.flags", "Flags", base.HEX),
	sent = ProtoField.bool("bsc.sent", "Sent by this end", 8, nil, SENT),
	code = ProtoField.uint8("bsc.code", "Code", base.DEC, { [0] = "ebcdic", "ascii" }),
	bcc = ProtoField.uint8("bsc.bcc", "Block check", base.DEC,
			       { [0] = "crc16", "ccitt", "crc12", "lrc", "none" }),
	framing = ProtoField.uint8("bsc.framing", "Framing", base.DEC,
				   { [0] = "octets", "bits", "bare" }),
	vrc = ProtoField.bool("bsc.vrc", "Parity in bit 8", 8, nil, OPT_VRC),
	vrc_even = ProtoField.bool("bsc.vrc_even", "Even parity", 8, nil, OPT_VRC_EVEN),
	count_dle_stx = ProtoField.bool("bsc.count_dle_stx", "DLE STX is counted", 8, nil,
					OPT_COUNT_DLE_STX),
	data = ProtoField.bytes("bsc.data", "Bytes"),
}
bsc.fields = tap

local faults = {
	{ BAD_CHECK, "Bad check" },
	{ BAD_LENGTH, "Bad length" },
	{ BAD_CHARACTER, "Bad character" },
	{ INCOMPLETE, "Incomplete" },
	{ NOISE, "Noise" },
}
local problems = {}
for index, fault in ipairs(faults) do
	problems[index] = problem("bsc." .. fault[2]:lower():gsub(" ", "_"), fault[2],
				  fault[1] == BAD_CHECK and expert.group.CHECKSUM or nil)
end
bsc.experts = problems

-- Returns BAD_CHECK if the value that was on the line is not the right one, else 0.
local function add_check(tree, field, range, value, right)
	local item = tree:add(field, range, value)

	if value == right then
		item:append_text(" [correct]")
		return 0
	end
	item:append_text(string.format(" [incorrect, should be 0x%04x]", right))
	return BAD_CHECK
end

---------------------------------------------------------------------------------------- SECS-I

local secs1 = Proto("secs1", "SECS-I")
local handshakes = { [4] = "EOT", [5] = "ENQ", [6] = "ACK", [0x15] = "NAK" }
local block = {
	handshake = ProtoField.uint8("secs1.handshake", "Handshake", base.HEX, handshakes),
	length = ProtoField.uint8("secs1.length", "Length"),
	from_equipment = ProtoField.bool("secs1.from_equipment", "From equipment (R)", 16, nil,
					 0x8000),
	device_id = ProtoField.uint16("secs1.device_id", "Device id", base.DEC, nil, 0x7fff),
	wait = ProtoField.bool("secs1.wait", "Reply wanted (W)", 8, nil, 0x80),
	stream = ProtoField.uint8("secs1.stream", "Stream", base.DEC, nil, 0x7f),
	func = ProtoField.uint8("secs1.function", "Function"),
	last = ProtoField.bool("secs1.last", "Last block (E)", 16, nil, 0x8000),
	number = ProtoField.uint16("secs1.block", "Block number", base.DEC, nil, 0x7fff),
	system = ProtoField.uint32("secs1.system", "System bytes", base.HEX),
	data = ProtoField.bytes("secs1.data", "Data"),
	item = ProtoField.string("secs1.item", "Item"),
	checksum = ProtoField.uint16("secs1.checksum", "Checksum", base.HEX),
}
secs1.fields = block

local DEPTH_MAX = 32
-- Each SECS-II format code maps to its name, the size of a value, and the method that reads one.
local formats = {
	[0] = { "L" }, [8] = { "B", 1, "uint" }, [9] = { "BOOLEAN", 1, "uint" },
	[16] = { "A" }, [17] = { "J" }, [18] = { "C2", 1, "uint" },
	[24] = { "I8", 8, "int64" }, [25] = { "I1", 1, "int" }, [26] = { "I2", 2, "int" },
	[28] = { "I4", 4, "int" }, [32] = { "F8", 8, "float" }, [36] = { "F4", 4, "float" },
	[40] = { "U8", 8, "uint64" }, [41] = { "U1", 1, "uint" }, [42] = { "U2", 2, "uint" },
	[44] = { "U4", 4, "uint" },
}

local function printable(text)
	return (text:gsub("[^ -~]", function(c) return string.format("\\x%02x", c:byte()) end))
end

local function item_values(data, format)
	local values = {}

	if not format[2] then
		return ' "' .. printable(data:raw()) .. '"'
	end
	for at = 0, data:len() - format[2], format[2] do
		local value = data:range(at, format[2])

		values[#values + 1] = " " .. tostring(value[format[3]](value))
	end
	return table.concat(values)
end

-- Adds a SECS-II item to the tree. Returns its end, or nil if it is not whole in this block.
local function add_item(tree, data, at, depth)
	local first = at < data:len() and data:range(at, 1):uint() or 0
	local format, start = formats[rshift(first, 2)], at + 1 + band(first, 3)

	if not format or start == at + 1 or start > data:len() or depth > DEPTH_MAX then
		return nil
	end
	local count = data:range(at + 1, band(first, 3)):uint()
	if format[1] == "L" then
		local list = tree:add(block.item, data:range(at, start - at), "L [" .. count .. "]")

		for _ = 1, count do
			start = add_item(list, data, start, depth + 1)
			if not start then
				return nil
			end
		end
		return start
	end
	if start + count > data:len() then
		return nil
	end
	tree:add(block.item, data:range(at, start + count - at),
		 format[1] .. (count > 0 and item_values(data:range(start, count), format) or ""))
	return start + count
end

-- This and dissect_bisync() return a summary, and the flags of any fault that they found.
local function dissect_secs1(frame, root)
	local tree, length = root:add(secs1, frame), frame:range(0, 1):uint()

	if frame:len() == 1 and handshakes[length] then
		tree:add(block.handshake, frame)
		return handshakes[length], 0
	end
	tree:add(block.length, frame:range(0, 1))
	if length < 10 or length > 254 or frame:len() < 11 then
		return "Block", 0
	end
	for _, field in ipairs({ { "from_equipment", 1, 2 }, { "device_id", 1, 2 },
				 { "wait", 3, 1 }, { "stream", 3, 1 }, { "func", 4, 1 },
				 { "last", 5, 2 }, { "number", 5, 2 }, { "system", 7, 4 } }) do
		tree:add(block[field[1]], frame:range(field[2], field[3]))
	end

	local stream, number = frame:range(3, 1):uint(), frame:range(5, 2):uint()
	local summary = string.format("S%dF%d%s block %d%s", band(stream, 0x7f),
				      frame:range(4, 1):uint(), has(stream, 0x80) and " W" or "",
				      band(number, 0x7fff), has(number, 0x8000) and " (last)" or "")
	local data_len = math.min(length - 10, frame:len() - 11)
	if data_len > 0 then
		local data = frame:range(11, data_len)

		tree:add(block.data, data)
		if band(number, 0x7fff) <= 1 then
			add_item(tree, data, 0, 1)
		end
	end
	if frame:len() < length + 3 then
		return summary, 0
	end

	local bytes, sum, checksum = frame:bytes(), 0, frame:range(length + 1, 2)
	for at = 1, length do
		sum = sum + bytes:get_index(at)
	end
	return summary, add_check(tree, block.checksum, checksum, checksum:uint(), sum)
end

---------------------------------------------------------------------------------------- Bisync

local bisync = Proto("bisync", "Binary Synchronous Communication")
local part = {
	control = ProtoField.string("bisync.control", "Control"),
	id = ProtoField.string("bisync.id", "Id"),
	address = ProtoField.uint16("bisync.address", "Address", base.HEX),
	heading = ProtoField.string("bisync.heading", "Heading"),
	text = ProtoField.string("bisync.text", "Text"),
	data = ProtoField.bytes("bisync.data", "Data"),
	bcc = ProtoField.uint16("bisync.bcc", "Block check", base.HEX),
}
bisync.fields = part

local EBCDIC, ASCII = 0, 1
local CRC12, LRC, NO_BCC = 2, 3, 4
local polynomials = { [0] = 0xa001, 0x8408, 0xf01 }
local pads = { [0x55] = true, [0xaa] = true, [0xff] = true }
local controls = {
	[EBCDIC] = { "SOH", "STX", "ETX", [0x10] = "DLE", [0x1f] = "ITB", [0x26] = "ETB",
		     [0x2d] = "ENQ", [0x2e] = "ACK", [0x32] = "SYN", [0x37] = "EOT",
		     [0x3d] = "NAK" },
	[ASCII] = { "SOH", "STX", "ETX", "EOT", "ENQ", "ACK", [0x10] = "DLE", [0x15] = "NAK",
		    [0x16] = "SYN", [0x17] = "ETB", [0x1f] = "ITB" },
}
local after_dle = {
	[EBCDIC] = { [0x70] = "ACK0", [0x61] = "ACK1", [0x6b] = "WACK", [0x7c] = "RVI",
		     [0x37] = "DISC" },
	[ASCII] = { [0x30] = "ACK0", [0x31] = "ACK1", [0x3b] = "WACK", [0x2c] = "WACK",
		    [0x3c] = "RVI", [0x40] = "RVI", [0x04] = "DISC" },
}

-- A Reader walks through one frame. "at" is the offset of the next byte. "kept" holds the text
-- that has been read since the offset "start", and has not yet been added to the tree.
local Reader = {}
Reader.__index = Reader

function Reader:byte(ahead)
	local at = self.at + (ahead or 0)

	return at < self.bytes:len() and self.bytes:get_index(at) or nil
end

function Reader:character(ahead)
	return self:byte(ahead) and band(self:byte(ahead), self.mask)
end

function Reader:control(ahead)
	return controls[self.code][self:character(ahead)]
end

function Reader:count(byte)
	self.sum = bxor(self.sum, byte)
	for _ = 1, polynomials[self.bcc] and 8 or 0 do
		self.sum = bxor(rshift(self.sum, 1), band(self.sum, 1) * polynomials[self.bcc])
	end
end

function Reader:keep(value, size)
	self:count(self:byte())
	self.kept[#self.kept + 1] = string.format("%02x", value)
	self.at = self.at + size
end

-- Adds the text in "kept" to the tree, as the given field.
function Reader:flush(field)
	if #self.kept > 0 then
		local range = self.frame:range(self.start, self.at - self.start)
		local kept = ByteArray.new(table.concat(self.kept))
		local copy = kept:tvb("Text"):range()

		self.tree:add(field, range, printable(self.code == ASCII and kept:raw() or
						      copy:string(ENC_EBCDIC)))
		if field == part.text then
			self.tree:add(part.data, copy)
		end
	end
	self.kept = {}
end

function Reader:take_control(name, size)
	self.tree:add(part.control, self.frame:range(self.at, size), name)
	self.names[#self.names + 1] = name
	self.at = self.at + size
	self.start = self.at
end

function Reader:take_bcc(transparent)
	local size, right = self.bcc == LRC and 1 or 2, self.sum

	if self.bcc < NO_BCC and self:byte(size - 1) then
		local range = self.frame:range(self.at, size)

		if self.bcc == CRC12 then
			right = band(right, 0x3f) + rshift(right, 6) * 256
		elseif self.bcc == LRC and not transparent then
			right = band(right, self.mask) + band(range:uint(), 0xff - self.mask)
		end
		self.faults = bit.bor(self.faults,
				      add_check(self.tree, part.bcc, range, range:le_uint(), right))
		self.at = self.at + size
	end
	self.start, self.sum = self.at, 0
end

function Reader:read_sequence()
	while self:byte() and not self:control() do
		self:keep(self:character(), 1)
	end
	local id = self.kept
	if #id == 4 and id[1] == id[2] and id[3] == id[4] and self:control() == "ENQ" then
		self.tree:add(part.address, self.frame:range(self.start, 4),
			      tonumber(id[1] .. id[3], 16))
		self.names[1] = (id[1] .. id[3]):upper()
	end
	self:flush(part.id)

	local name = self:control() == "DLE" and after_dle[self.code][self:character(1)]
	if name or self:control() then
		self:take_control(name or self:control(), name and 2 or 1)
	end
end

local closers = { ETX = true, ETB = true, ITB = true, ENQ = true }

function Reader:read_block()
	local field, transparent, may_open = part.text, false, true

	if self:control() == "SOH" then
		self:take_control("SOH", 1)
		field = part.heading
	end
	while self:byte() do
		local escaped = self:control() == "DLE" and
				(not transparent or self:byte() == self.dle)
		local size = escaped and 2 or 1
		local name = (escaped or not transparent) and self:control(size - 1)
		local label = name and (escaped and "DLE " or "") .. name

		if not self:byte(size - 1) then
			break
		elseif name == "SYN" then
			self.at = self.at + size
		elseif name == "STX" and may_open then
			self:flush(field)
			if #self.names > 0 then
				if escaped and self.count_dle_stx then
					self:count(self:byte())
				end
				self:count(self:byte(size - 1))
			end
			self.dle = self:byte()
			self:take_control(label, size)
			field, transparent, may_open = part.text, escaped, false
		elseif closers[name] then
			self:flush(field)
			self:count(self:byte(size - 1))
			self:take_control(label, size)
			if name ~= "ENQ" then
				self:take_bcc(transparent)
			end
			if name ~= "ITB" then
				return
			end
			transparent, may_open = false, true
		else
			self:keep(transparent and self:byte() or self:character(), size)
			may_open = field == part.heading
		end
	end
	self:flush(field)
end

local function dissect_bisync(frame, root, header)
	local options = header:get_index(6)
	local reader = setmetatable({
		frame = frame, bytes = frame:bytes(), tree = root:add(bisync, frame),
		code = header:get_index(3), bcc = header:get_index(4),
		mask = has(options, OPT_VRC) and 0x7f or 0xff,
		count_dle_stx = has(options, OPT_COUNT_DLE_STX),
		at = 0, start = 0, sum = 0, faults = 0, kept = {}, names = {},
	}, Reader)

	if not controls[reader.code] then
		return "Unknown code", 0
	end
	-- A station's id may start with the same byte as a pad, so skip a pad only before a SYN.
	while reader:control() == "SYN" or pads[reader:byte()] do
		if reader:control() == "SYN" then
			reader.start = reader.at + 1
		end
		reader.at = reader.at + 1
	end
	reader.at = reader.start

	local first, second = reader:control(), reader:control(1)
	if first == "STX" and second == "ENQ" then
		reader:take_control("TTD", 2)
	elseif first == "SOH" or first == "STX" or (first == "DLE" and second == "STX") then
		reader:read_block()
	else
		reader:read_sequence()
	end
	return table.concat(reader.names, " "), reader.faults
end

--------------------------------------------------------------------------------------- The tap

local protocols = { [0] = { "Bisync", dissect_bisync }, { "SECS-I", dissect_secs1 } }

function bsc.dissector(tvb, pinfo, root)
	local header = tvb:len() >= TAP_HEADER_LEN and tvb:range(0, TAP_HEADER_LEN):bytes()
	local length = header and header:get_index(0)

	-- Anybody may use this ethertype for experiments, so check that the packet is ours.
	if not header or length < TAP_HEADER_LEN or length > tvb:len() or
	   not protocols[header:get_index(1)] then
		return 0
	end
	local protocol, flags = protocols[header:get_index(1)], header:get_index(2)
	local tree, summary, found = root:add(bsc, tvb:range(0, length)), "", 0

	tree:add(tap.length, tvb:range(0, 1))
	tree:add(tap.protocol, tvb:range(1, 1))
	tree:add(tap.flags, tvb:range(2, 1)):add(tap.sent, tvb:range(2, 1))
	if protocol[2] == dissect_bisync then
		local names = { "code", "bcc", "framing", "vrc", "count_dle_stx", "vrc_even" }

		for index, name in ipairs(names) do
			tree:add(tap[name], tvb:range(math.min(2 + index, 6), 1))
		end
	end

	if tvb:len() > length then
		local frame = tvb:range(length, tvb:len() - length)

		if has(flags, NOISE) then
			tree:add(tap.data, frame)
		else
			summary, found = protocol[2](frame, root, header)
		end
	end
	for index, fault in ipairs(faults) do
		if has(flags, fault[1]) or has(found, fault[1]) then
			tree:add_proto_expert_info(problems[index])
			summary = summary .. (summary == "" and "[" or " [") .. fault[2] .. "]"
		end
	end

	pinfo.cols.protocol = protocol[1]
	pinfo.cols.src = has(flags, SENT) and "this end" or "far end"
	pinfo.cols.dst = has(flags, SENT) and "far end" or "this end"
	pinfo.cols.info = summary
	return tvb:len()
end

DissectorTable.get("ethertype"):add(ETH_P_BSC, bsc)
