-- A Wireshark dissector for the control frames in a capture from `fairmesh run --pcap`.
--
-- Load it with `-X lua_script:FILE`, or copy it into Wireshark's folder of personal Lua plugins. It follows
-- docs/messages.md. It uses no bit operators, which differ between the versions of Lua that Wireshark has had.

local fairmesh = Proto("fairmesh", "fairmesh control message")
local own = Proto("fairmesh_own", "fairmesh message of a user's protocol")

-- By tag: the kind of each MessagePack packet, and the names of its fields. A table in place of a name is a
-- field with named parts; with `each`, it is a list of such.
local PACKETS = {
-- BEGIN PACKETS
  [0] = { kind = "records", "origin", "version", "booted", "heard", { name = "advert", "id", "position", "radios", "links", "cables", "uplink_mbps", "typical_mbps", { name = "services", each = { name = "item", "id", "source", "destination", "demand_mbps", "qos", "weight" } }, "mobile", "other_mbps" }, "poor" },
  [1] = { kind = "hello" },
  [2] = { kind = "calm", "serial", "stage", "ready" },
  [3] = { kind = "slot-call", "epoch", "final" },
  [4] = { kind = "slot-report", "epoch", "running", "shares" },
  [5] = { kind = "slot-plan", "epoch", "switch_ns", "shares" },
  [6] = { kind = "slot-ready", "epoch" },
  [7] = { kind = "slot-go", "epoch" },
  [8] = { kind = "calm", "number" },
-- END PACKETS
}
-- By code: the kinds that are not in PACKETS. A code from FIRST_RARE_CODE on is a tag plus that.
local KINDS = { [0] = "prices", [1] = "flows", [2] = "values", [61] = "ack", [62] = "hello", [63] = "own" }
local FLOWS_CODE, FIRST_RARE_CODE, CLAIMS_FLAG = 1, 3, 32
local VALUES, BUNDLE, RARE, SEGMENT = 0, 1, 2, 3
local FORMS = { [0] = "the usual blocks", [1] = "all blocks", [2] = "some blocks are held back" }

local f = {
  kind = ProtoField.string("fairmesh.kind", "Kind"),
  sender = ProtoField.uint32("fairmesh.sender", "Sender"),
  lossy = ProtoField.bool("fairmesh.lossy", "The sender has lately missed a frame", 8, nil, 0x01),
  hello = ProtoField.bool("fairmesh.hello", "A sign of life", 8, nil, 0x10),
  claims = ProtoField.bool("fairmesh.claims", "Its lockstep packets hold only slot claims", 8, nil, 0x20),
  number = ProtoField.uint64("fairmesh.number", "Datagram number"),
  view = ProtoField.uint32("fairmesh.view", "View", base.HEX),
  poll = ProtoField.uint64("fairmesh.poll", "Asks for an acknowledgement from node"),
  ack = ProtoField.uint64("fairmesh.ack", "Acknowledges node"),
  ack_latest = ProtoField.uint64("fairmesh.ack.latest", "Latest datagram heard"),
  ack_heard = ProtoField.uint64("fairmesh.ack.heard", "Heard, from that one backwards", base.HEX),
  packet = ProtoField.string("fairmesh.packet", "Packet"),
  origin = ProtoField.uint32("fairmesh.origin", "Origin"),
  round = ProtoField.uint64("fairmesh.round", "Round"),
  index = ProtoField.uint64("fairmesh.index", "Index among the sender's packets of this step"),
  form = ProtoField.uint8("fairmesh.form", "Form", base.DEC, FORMS),
  stream = ProtoField.uint64("fairmesh.stream", "Stream"),
  age = ProtoField.uint64("fairmesh.age", "Age in periods"),
  blocks = ProtoField.bytes("fairmesh.blocks", "Blocks (reading them takes the receiver's plan)"),
  field = ProtoField.string("fairmesh.field", "Field"),
  serial = ProtoField.uint64("fairmesh.segment.serial", "Part of the sender's long packet"),
  segment = ProtoField.uint64("fairmesh.segment", "Segment, from 0"),
  segments = ProtoField.uint64("fairmesh.segment.count", "Segments in all"),
  fragment = ProtoField.uint32("fairmesh.fragment", "Fragment of message"),
  offset = ProtoField.uint32("fairmesh.fragment.offset", "Offset"),
  last = ProtoField.bool("fairmesh.fragment.last", "Last fragment", 8, nil, 0x40),
  data = ProtoField.bytes("fairmesh.data", "Data"),
}
fairmesh.fields = f
local malformed = ProtoExpert.new("fairmesh.malformed", "Cannot be decoded", expert.group.MALFORMED, expert.severity.ERROR)
fairmesh.experts = { malformed }

local comment, subtype = Field.new("frame.comment"), Field.new("wlan.fc.type_subtype")
local addresses = { Field.new("wlan.ta"), Field.new("eth.src") }

local function has(flags, bit) return math.floor(flags / bit) % 2 == 1 end

-- `flags` are those of the datagram.
local function kind_of(code, flags)
  if code <= FLOWS_CODE and has(flags, CLAIMS_FLAG) then return "slot-claims" end
  local packet = PACKETS[code - FIRST_RARE_CODE]
  return KINDS[code] or packet and packet.kind or "unknown"
end

-- Reads the bytes of `tvb` from `at` up to `stop`, and raises an error where they run out.

local Reader = {}
Reader.__index = Reader

local function reader(tvb, at, stop) return setmetatable({ tvb = tvb, at = at, stop = stop }, Reader) end

function Reader:left() return self.stop - self.at end

function Reader:since(start) return self.tvb(start, self.at - start) end

function Reader:skip(count)
  if count > self:left() then error("the message is cut short", 0) end
  self.at = self.at + count
end

function Reader:take(count)
  self:skip(count)
  return self:since(self.at - count)
end

-- Returns the number as Lua has it, which is exact up to 2^53; its bytes; and the number as a UInt64.
function Reader:varint()
  local start, number = self.at, UInt64(0)
  for place = 0, 9 do
    local byte = self:take(1):uint()
    number = number + UInt64(byte % 128):lshift(7 * place)
    if byte < 128 then return number:tonumber(), self:since(start), number end
  end
  error("a number does not end", 0)
end

-- Shows a varint as a field. Returns its value and its item.
function Reader:show(tree, field)
  local number, range, exact = self:varint()
  return number, tree:add(field, range, exact)
end

function Reader:show_rest(tree, field)
  if self:left() > 0 then tree:add(field, self:take(self:left())) end
end

-- MessagePack.

local CONSTANTS = { [0xc0] = "none", [0xc2] = "false", [0xc3] = "true" }

-- The number of items if an array comes next, whose head is then consumed.
function Reader:array()
  local first = self:take(1):uint()
  if first >= 0x90 and first < 0xa0 then return first - 0x90 end
  if first == 0xdc or first == 0xdd then return self:take(first == 0xdc and 2 or 4):uint() end
  self.at = self.at - 1
end

function Reader:text()
  local count = self:array()
  if count then
    local items = {}
    for n = 1, count do items[n] = self:text() end
    return "[" .. table.concat(items, ", ") .. "]"
  end
  local first, widths = self:take(1):uint(), { [0] = 1, 2, 4, 8 }
  if first < 0x80 or first >= 0xe0 then return tostring(first < 0x80 and first or first - 256) end
  if CONSTANTS[first] then return CONSTANTS[first] end
  if first == 0xca or first == 0xcb then return ("%.9g"):format(self:take(widths[first - 0xc8]):float()) end
  if first >= 0xcc and first <= 0xcf then return tostring(self:take(widths[first - 0xcc]):uint64()) end
  if first >= 0xd0 and first <= 0xd3 then return tostring(self:take(widths[first - 0xd0]):int64()) end
  if first >= 0xc4 and first <= 0xc6 then
    local size = self:take(widths[first - 0xc4]):uint()
    self:skip(size)
    return size .. " bytes"
  end
  if first >= 0xa0 and first < 0xc0 or first >= 0xd9 and first <= 0xdb then
    local size = first < 0xc0 and first - 0xa0 or self:take(widths[first - 0xd9]):uint()
    return size == 0 and "" or self:take(size):string(ENC_UTF_8)
  end
  error("a value is of an unknown type", 0)
end

-- Shows `count` values under the given names, and returns the plain ones by name.
function Reader:show_fields(tree, names, count)
  local found = {}
  for n = 1, count do
    local start, name = self.at, names.each and names.each or names[n] or "unknown"
    local parts = type(name) == "table" and self:array()
    if parts then
      local branch = tree:add(self:since(start), name.name)
      self:show_fields(branch, name, parts)
      branch:set_len(self.at - start)
    else
      name = type(name) == "table" and name.name or name
      found[name] = self:text()
      local text = name .. ": " .. found[name]
      tree:add(f.field, self:since(start), text):set_text(text)
    end
  end
  return found
end

-- Packets. Each function returns the packet's code, and its round and its origin if it names them.

local function show_round(tree, range, round)
  tree:add(f.round, range, UInt64(round))
  return round
end

local function values(r, tree)
  local step, range = r:varint()
  local round = show_round(tree, range, math.floor(step / 2) + 1)
  local both, range = r:varint()
  tree:add(f.index, range, UInt64(math.floor(both / 4)))
  tree:add(f.form, range, both % 4)
  r:show_rest(tree, f.blocks)
  return step % 2, round
end

local function bundle(r, tree)
  local tick, range = r:varint()
  local round, streams = show_round(tree, range, tick + 1), {}
  for n = 1, (r:varint()) do streams[n] = select(2, r:show(tree, f.stream)) end
  for _, stream in ipairs(streams) do stream:append_text((", age %d"):format((r:show(stream, f.age)))) end
  r:show_rest(tree, f.blocks)
  return 2, round
end

local function rare(r, tree)
  local count, tag = r:array(), tonumber(r:text())
  local found = r:show_fields(tree, PACKETS[tag] or {}, count - 1)
  return FIRST_RARE_CODE + tag, nil, tonumber(found.origin)
end

local function segment(r, tree)
  r:show(tree, f.serial)
  local index = r:show(tree, f.segment)
  tree:append_text((", segment %d of %d"):format(index + 1, (r:show(tree, f.segments))))
  local code = r:varint()
  r:show_rest(tree, f.data)
  return code, nil, false
end

local READERS = { [VALUES] = values, [BUNDLE] = bundle, [RARE] = rare, [SEGMENT] = segment }

-- Returns the packet's kind, and a few words on it.
local function packet(r, tree, sender, flags)
  local start, head = r.at, r:varint()
  local body = reader(r.tvb, r.at, r.at + math.floor(head / 4))
  r:skip(body:left())
  local range = r:since(start)
  local item = tree:add(range, "")
  local code, round, origin = READERS[head % 4](body, item)
  local kind = kind_of(code, flags)
  local words = kind .. (round and (" round %d"):format(round) or "") .. (origin and " of " .. origin or "")
  item:prepend_text("Packet: " .. words)
  item:add(f.packet, range, kind):set_generated()
  if origin ~= false and (origin or sender) then item:add(f.origin, range, origin or sender):set_generated() end
  return kind, words
end

-- Whole messages. Each function returns the frame's kind, and the text for the column Info.

local function datagram(r, tree, sender)
  local range = r:take(1)
  local flags, kind, words = range:uint(), nil, {}
  if flags >= 64 then error("the flags are unknown", 0) end
  tree:add(f.lossy, range)
  tree:add(f.hello, range)
  tree:add(f.claims, range)
  r:show(tree, f.number)
  if has(flags, 2) then tree:add(f.view, r:take(4)) end
  for _ = 1, has(flags, 4) and r:varint() or 0 do r:show(tree, f.poll) end
  for _ = 1, has(flags, 8) and r:varint() or 0 do
    local _, ack = r:show(tree, f.ack)
    r:show(ack, f.ack_latest)
    r:show(ack, f.ack_heard)
  end
  while r:left() > 0 do
    local its_kind, its_words = packet(r, tree, sender, flags)
    kind, words[#words + 1] = kind or its_kind, its_words
  end
  kind = kind or has(flags, 16) and "hello" or "ack"
  return kind, #words > 0 and table.concat(words, ", ") or kind
end

-- A user's kinds are not on the air, but the frame's comment has them.
local function own_kind()
  return comment() and tostring(comment().value):match("; kind (.-); from ") or "own"
end

-- By a message's number: the datagram's flags, which only its first fragment has.
local flags_of = {}

local function fragment(r, tree)
  local first, place = r:take(1), r:take(5)
  local number, offset = place:bitfield(0, 20), place:bitfield(20, 20)
  tree:add(f.fragment, place, number)
  tree:add(f.offset, place, offset)
  tree:add(f.last, first)
  if offset == 0 and r:left() > 0 then flags_of[number] = r.tvb(r.at, 1):uint() end
  r:show_rest(tree, f.data)
  local kind = kind_of(first:uint() % 64, flags_of[number] or 0)
  if kind == "own" then kind = own_kind() end
  return kind, ("%s, fragment from byte %d"):format(kind, offset)
end

local function own_message(r, tree)
  r:show_rest(tree, f.data)
  return own_kind(), own_kind()
end

local function dissect(show, tvb, pinfo, root)
  local tree, address = root:add(fairmesh, tvb()), addresses[1]() or addresses[2]()
  local sender = address and address.range(3, 3):uint()
  if sender then tree:add(f.sender, sender):set_generated() end
  pinfo.cols.protocol = "fairmesh"
  local ok, kind, words = pcall(show, reader(tvb, 0, tvb:len()), tree, sender)
  if ok then
    tree:add(f.kind, kind):set_generated()
    tree:append_text(": " .. kind)
    pinfo.cols.info = words
  else
    tree:add_proto_expert_info(malformed, "Cannot be decoded: " .. tostring(kind))
  end
end

function fairmesh.dissector(tvb, pinfo, root)
  dissect(tvb:len() > 0 and tvb(0, 1):uint() >= 0x80 and fragment or datagram, tvb, pinfo, root)
end

function own.dissector(tvb, pinfo, root) dissect(own_message, tvb, pinfo, root) end

DissectorTable.get("ethertype"):add(0x88b5, fairmesh)
DissectorTable.get("ethertype"):add(0x88b6, own)

-- 802.11's acknowledgements have no body. The overhead account lists them as mac-ack, and so does this.
local acknowledgements = Proto("fairmesh_ack", "fairmesh acknowledgement of a unicast frame")

function acknowledgements.dissector(tvb, pinfo, root)
  local is_ours = comment() and tostring(comment().value):find("; kind mac-ack;", 1, true)
  if is_ours and subtype() and subtype().value == 0x1d then
    root:add(fairmesh):add(f.kind, "mac-ack"):set_generated()
  end
end

register_postdissector(acknowledgements)
