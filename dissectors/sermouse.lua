-- Serial mice. docs/reference/frames/sermouse.md has the layout.
local frame = require("frame")
local preview = require("preview")

local PNP_OPENER, SIX_BIT_OFFSET, PNP_ID_END, PNP_MAX_BYTES = 0x28, 0x20, 10, 256

local constants = require("declared").protocols.sermouse.constants
local sermouse = frame.protocol("sermouse", constants.column)
local fields, names, offsets = sermouse.fields, sermouse.names, constants.offsets

-- Bytes as ASCII without bit 7, which a 7-bit line leaves undefined, and with ? for the controls.
local function seven_bit_text(bytes, offset)
  return (bytes:gsub(".", function(byte)
    local code = byte:byte() % 128 + (offset or 0)
    return code >= 0x20 and code < 0x7f and string.char(code) or "?"
  end))
end

-- The checksum covers the whole block but its own two digits.
local function pnp_checksum(bytes)
  local sum = bytes:byte(-1) % 128
  for index = 1, #bytes - 3 do sum = sum + bytes:byte(index) % 128 end
  return string.format("%02X", sum % 256)
end

local function dissect_pnp(tree, data, offset)
  local bytes = data:raw():sub(1, PNP_MAX_BYTES)
  local text = seven_bit_text(bytes, offset)
  local is_closed = #text > PNP_ID_END and text:sub(-1) == ")"
  local has_checksum = is_closed and #text >= PNP_ID_END + 3
  local id = text:sub(4, PNP_ID_END)
  local info = "PnP " .. id
  tree:add(fields.id, data(3, #id), id)
  tree:add(fields["pnp.revision"], data(1, 2), bytes:byte(2) % 128 * 64 + bytes:byte(3) % 128)
  local optional = text:sub(PNP_ID_END + 1, #text - (has_checksum and 3 or is_closed and 1 or 0))
  local index = 0
  for at, value in optional:gmatch("\\()([^\\]*)") do
    index = index + 1
    local name = constants.pnpFields[index]
    if name and value ~= "" then
      tree:add(fields["pnp." .. name], data(PNP_ID_END + at - 1, #value), value)
      if name == "name" then info = info .. " " .. value end
    end
  end
  if not has_checksum then return info end
  local is_good = pnp_checksum(bytes) == text:sub(-3, -2):upper()
  tree:add(fields["pnp.checksum_good"], data(#bytes - 3, 2), is_good)
  return is_good and info or info .. " [bad checksum]"
end

-- Each adds one type of frame to the tree, and gives its Info column. `data` is nil in a frame without bytes.
local dissect = {}

function dissect.motion(tree, data, tvb)
  local info = {}
  for _, name in ipairs({ "dx", "dy", "wheel" }) do
    local range = tvb(offsets[name], 2)
    tree:add(fields[name], data or range, range:int())
    if name ~= "wheel" or range:int() ~= 0 then info[#info + 1] = name .. "=" .. range:int() end
  end
  local buttons = tvb(offsets.buttons, 1)
  for _, name in ipairs({ "left", "middle", "right" }) do
    local is_pressed = math.floor(buttons:uint() / constants.buttons[name]) % 2 == 1
    tree:add(fields[name], data or buttons, is_pressed)
    if is_pressed then info[#info + 1] = name end
  end
  return table.concat(info, " ")
end

function dissect.line(tree, _, tvb)
  local event = tvb(offsets.event, 1)
  tree:add(fields.event, event)
  local summary = constants.eventSummaries[names.event[event:uint()]]
  return summary and summary:format(tvb(offsets.baud, 4):uint())
end

function dissect.id(tree, data)
  if not data then return nil end
  local offset = PNP_OPENER - data(0, 1):uint() % 128
  if data:len() >= PNP_ID_END and (offset == 0 or offset == SIX_BIT_OFFSET) then
    return dissect_pnp(tree, data, offset)
  end
  local id = seven_bit_text(data:raw())
  tree:add(fields.id, data, id)
  return "ID " .. id
end

function dissect.command(tree, data)
  if not data then return nil end
  local command = seven_bit_text(data:raw())
  local baud = constants.speedCommands[command]
  tree:add(fields.command, data, command)
  return "Command " .. preview.any(data:raw()) .. (baud and ": " .. baud .. " bit/s" or "")
end

function dissect.garbage(_, data)
  return data and "Garbage, " .. preview.count(data:raw()) .. ": " .. preview.hex(data:raw())
end

-- As Wireshark shows a bit field: "..1. .... = Left button: 1".
local function describe_bits(byte, lowest, count, title, is_signed)
  local digits = {}
  for bit = 7, 0, -1 do
    digits[#digits + 1] = bit >= lowest and bit < lowest + count and ("%d"):format(math.floor(byte / 2 ^ bit) % 2) or "."
  end
  table.insert(digits, 5, " ")
  local value = math.floor(byte / 2 ^ lowest) % 2 ^ count
  if is_signed and value >= 2 ^ (count - 1) then value = value - 2 ^ count end
  return ("%s = %s: %d"):format(table.concat(digits), title, value)
end

local function add_wire_bits(item, data, packet)
  for index = 1, math.min(#packet, data:len()) do
    local byte = data(index - 1, 1)
    local row = item:add(byte, ("Byte %d: 0x%02x"):format(index, byte:uint()))
    for _, bits in ipairs(packet[index]) do
      row:add(byte, describe_bits(byte:uint(), bits[1], bits[2], bits[3], bits[4]))
    end
  end
end

function sermouse.dissect(tvb, pinfo, tree, data_start)
  if data_start < constants.headerBytes then return end
  local frame_type, sender = tvb(1, 1), tvb(offsets.sender, 1)
  local data = data_start < tvb:len() and frame.payload(tvb(data_start)) or nil
  tree:add(fields.type, frame_type)
  tree:add(fields.protocol, tvb(offsets.protocol, 1))
  tree:add(fields.sender, sender)
  tree:add(fields.baud, tvb(offsets.baud, 4))
  local dissect_type = dissect[names.type[frame_type:uint()]]
  local info = dissect_type and dissect_type(tree, data, tvb)
  if data then
    tree:add(fields.len, data, data:len()):set_generated()
    local item = tree:add(fields.data, data)
    local packet = constants.wireBits[names.protocol[tvb(offsets.protocol, 1):uint()]]
    if packet and tree.visible and dissect_type == dissect.motion then add_wire_bits(item, data, packet) end
  end

  local is_from_host = names.sender[sender:uint()] == "host"
  pinfo.cols.src = is_from_host and "host" or "mouse"
  pinfo.cols.dst = is_from_host and "mouse" or "host"
  if info then
    pinfo.cols.info = info
    tree:append_text(", " .. info)
  end
end
