-- Serial lines. docs/reference/frames/serial.md has the layout.
local declared = require("declared")
local frame = require("frame")
local lines = require("lines")
local preview = require("preview")

local TAG_END, TAG_PROTOCOL_COLUMN = 0, 33
local SHORTEST_RTU, LONGEST_RTU = 4, 256
-- A frame for another dissector starts with the direction tag (35), which is 4 bytes long.
local HANDED_ON_START = 0x00230004

local constants = declared.protocols.serial.constants
local serial = frame.protocol("serial", constants.column)
local fields, names, offsets = serial.fields, serial.names, constants.offsets

local function has_bit(range, bit)
  return math.floor(range:uint() / bit) % 2 == 1
end

-- Gives the settings as "9600 8N1".
local function add_settings(tvb, tree)
  local baud, data_bits = tvb(offsets.baud, 4), tvb(offsets.dataBits, 1)
  local parity, stop_bits, flags = tvb(offsets.parity, 1), tvb(offsets.stopBits, 1), tvb(offsets.flags, 1)
  local rtscts, xonxoff = has_bit(flags, constants.flags.rtscts), has_bit(flags, constants.flags.xonxoff)
  local letter = (names.parity[parity:uint()] or "?"):sub(1, 1):upper()
  local text = baud:uint() .. " " .. data_bits:uint() .. letter .. stop_bits:uint() .. (rtscts and " RTS/CTS" or "")
    .. (xonxoff and " XON/XOFF" or "")
  local line = tree:add(tvb(offsets.baud, 8), "Line: " .. text)
  line:add(fields.baud, baud)
  line:add(fields.data_bits, data_bits)
  line:add(fields.parity, parity)
  line:add(fields.stop_bits, stop_bits)
  line:add(fields.rtscts, flags, rtscts)
  line:add(fields.xonxoff, flags, xonxoff)
  return text
end

-- Gives them as "Modem lines: DTR RTS; CTS fell".
local function add_modem_lines(tvb, tree)
  if not has_bit(tvb(offsets.flags, 1), constants.flags.hasModemLines) then return nil end
  local levels, changed = tvb(offsets.lines, 1), tvb(offsets.changed, 1)
  local item = tree:add(levels, "Modem lines")
  local high, changes = {}, ""
  for _, name in ipairs(constants.lineNames) do
    local bit = constants.lineBits[name]
    local is_high = has_bit(levels, bit)
    item:add(fields[name], levels, is_high)
    if is_high then high[#high + 1] = name:upper() end
    if has_bit(changed, bit) then changes = changes .. "; " .. name:upper() .. (is_high and " rose" or " fell") end
  end
  local text = "Modem lines: " .. (#high > 0 and table.concat(high, " ") or "all low") .. changes
  item:set_text(text)
  return text
end

-- Gives "[Injected delay, flip] ", or "" for a frame that was not tampered with.
local function add_faults(tvb, tree)
  local flags, faults = tvb(offsets.flags, 1), {}
  if not has_bit(flags, constants.flags.injected) then return "" end
  for _, name in ipairs(constants.faultNames) do
    if has_bit(tvb(offsets.faults, 1), constants.faultBits[name]) then faults[#faults + 1] = name end
  end
  local text = table.concat(faults, ", ")
  tree:add(fields.injected, flags, true):append_text(" (" .. text .. ")")
  return "[Injected " .. text .. "] "
end

-- Fills the tree and the address columns, and gives the Info column.
local function add_fields(tvb, pinfo, tree, data_start)
  if data_start < constants.headerBytes then return nil end
  local frame_type, direction = names.type[tvb(1, 1):uint()], tvb(offsets.dir, 1)
  local way = names.dir[direction:uint()] or "?"
  -- Older traces have every change of a modem line as rx.
  local changed = tvb(offsets.changed, 1)
  if has_bit(changed, constants.lineBits.dtr) or has_bit(changed, constants.lineBits.rts) then way = "tx" end
  pinfo.cols.src = way == "rx" and "device" or "program"
  pinfo.cols.dst = way == "rx" and "program" or "device"
  tree:add(fields.type, tvb(1, 1))
  if frame_type == "data" or frame_type == "overflow" then tree:add(fields.dir, direction) end
  local settings, modem_lines = add_settings(tvb, tree), add_modem_lines(tvb, tree)
  local is_masked = has_bit(tvb(offsets.flags, 1), constants.flags.masked)
  if frame_type == "data" then
    tree:add(fields.boundary, tvb(offsets.boundary, 1))
    tree:add(fields.duration, tvb(offsets.duration, 4))
    tree:add(fields.masked, tvb(offsets.flags, 1), is_masked)
  end
  local control = tvb(offsets.control, 1)
  local is_control = frame_type ~= "data" and control:uint() ~= 0
  if is_control then tree:add(fields.control, control) end
  if data_start < tvb:len() then
    local data = frame.payload(tvb(data_start))
    local bytes = data:raw()
    tree:add(fields.len, data, #bytes):set_generated()
    tree:add(fields.data, data)
    tree:add(fields.text, data, (bytes:gsub("[^\t\n\r -~]", ".")))
    local part = tvb(0, data_start):bytes():raw():sub(constants.headerBytes + 1)
    lines.add(tree, fields.line, data, part, bytes, way == "tx")
    return way .. " " .. preview.count(bytes) .. ": " .. preview.any(bytes) .. (is_masked and " (masked)" or "")
  elseif is_control then
    return constants.controlSummaries[control:uint()]
  elseif frame_type == "overflow" then
    tree:add(fields.lost, tvb(offsets.lost, 8))
    return "Overflow: " .. tostring(tvb(offsets.lost, 8):uint64()) .. " " .. way .. " bytes passed on but not recorded"
  end
  return frame_type == "settings" and "Line " .. settings
    or frame_type == "modem" and modem_lines
    or constants.summaries[frame_type]
end

function serial.dissect(tvb, pinfo, tree, data_start)
  local info = add_fields(tvb, pinfo, tree, data_start)
  local mark = data_start >= constants.headerBytes and add_faults(tvb, tree)
  if info then pinfo.cols.info = mark .. info end
end

-- With --decode-as, Wireshark hands the data to another dissector, and our header is the value of the end tag.
local function header_in_end_tag(tvb)
  local at, is_ours = 0, false
  while at + 4 <= tvb:len() do
    local tag, length = tvb(at, 2):uint(), tvb(at + 2, 2):uint()
    if at + 4 + length > tvb:len() then return nil end
    if tag == TAG_PROTOCOL_COLUMN then is_ours = tvb:raw(at + 4, length):match("^%w*") == constants.column end
    if tag == TAG_END then
      local is_readable = is_ours and length >= constants.headerBytes and tvb(at + 4, 1):uint() == declared.version
      return is_readable and tvb(at + 4):tvb(), length
    end
    at = at + 4 + length
  end
  return nil
end

-- Wireshark checks no CRC by default, and its summary never tells. A message with its CRC sums to 0, and a frame can
-- hold several.
local function has_bad_crc(bytes)
  local starts = { true }
  for from = 1, #bytes do
    local crc = 0xffff
    for at = from, starts[from] and math.min(from + LONGEST_RTU - 1, #bytes) or 0 do
      crc = bit.bxor(crc, bytes:byte(at))
      for _ = 1, 8 do crc = bit.bxor(bit.rshift(crc, 1), crc % 2 * 0xa001) end
      if crc == 0 then starts[at + 1] = true end
    end
  end
  return #bytes >= SHORTEST_RTU and not starts[#bytes + 1]
end

frame.after_each(function(tvb, pinfo, root)
  if tvb:len() < 4 or tvb(0, 4):uint() ~= HANDED_ON_START then return end
  local own, data_start = header_in_end_tag(tvb)
  if not own then return end
  local tree = root:add(serial.proto, own())
  local info = add_fields(own, pinfo, tree, data_start)
  -- The other dissector may be missing from this Wireshark, or have nothing to say.
  local shown = tostring(pinfo.cols.info)
  if info and shown == "" then pinfo.cols.protocol, pinfo.cols.info = constants.column, info end
  pinfo.cols.info:prepend(add_faults(own, tree))
  local is_whole_rtu = tvb:len() == tvb:reported_len() and tvb:raw(0, tvb:len() - own:len()):find("mbrtu", 1, true)
  if is_whole_rtu and has_bad_crc(own:raw():sub(data_start + 1)) then pinfo.cols.info:append(" [Bad CRC]") end
end)
