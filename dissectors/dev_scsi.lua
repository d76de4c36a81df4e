-- Hands SCSI commands to Wireshark's own dissector. Only a transport can call it, so they are dressed as iSCSI.
local SCSI_COMMAND, SCSI_RESPONSE, DATA_IN = 0x01, 0x21, 0x25
local FINAL, READS, WRITES, SIMPLE = 0x80, 0x40, 0x20, 0x01
local INQUIRY = "\18\0\0\0\96\0"
local TAPE_INQUIRY_DATA = "\1\128\5\2\91" .. string.rep("\0", 91)

-- The keys of a command's parts, in each struct that can hold one.
local CARRIERS = {
  { cdb = "sg_io_hdr.cmdp", data = "sg_io_hdr.dxferp", sense = "sg_io_hdr.sbp", status = "sg_io_hdr.status" },
  { cdb = "RequestBlock_struct.CDB", data = "IOCTL_Command_struct.buf", big = "BIG_IOCTL_Command_struct.buf",
    sense = "ErrorInfo_struct.SenseInfo", status = "ErrorInfo_struct.ScsiStatus" },
}

local scsi = {}
local known_tapes = {}

local function number(value, width)
  local bytes = ""
  for _ = 1, width do
    bytes, value = string.char(math.floor(value % 256)) .. bytes, math.floor(value / 256)
  end
  return bytes
end

local function padded(bytes, length)
  return bytes .. string.rep("\0", length - #bytes)
end

local function pdu(opcode, flags, status, tag, rest, data)
  local header = string.char(opcode, flags, 0, status, 0) .. number(#data, 3) .. number(0, 8) .. number(tag, 4) .. rest
  return padded(header, 48) .. padded(data, math.ceil(#data / 4) * 4)
end

local function command(tag, cdb, sent, received)
  local flags = FINAL + SIMPLE + (#sent > 0 and WRITES or 0) + (#received > 0 and READS or 0)
  return pdu(SCSI_COMMAND, flags, 0, tag, number(#sent + #received, 4) .. number(0, 8) .. cdb:sub(1, 16), sent)
end

local function exchange(tag, cdb, received, status, sense)
  local data = #received > 0 and pdu(DATA_IN, FINAL, 0, tag, number(0xffffffff, 4), received) or ""
  local response = pdu(SCSI_RESPONSE, FINAL, status, tag, "", #sense > 0 and number(#sense, 2) .. sense or "")
  return { command(tag, cdb, "", received), data, response }
end

-- An answer that is cut to the room that the program gave, as most are, ends that dissector with an error.
local function hand_on(pdus, pinfo, tree)
  local iscsi = Dissector.get("iscsi")
  for _, bytes in ipairs(pdus) do
    if #bytes > 0 then pcall(iscsi.call, iscsi, ByteArray.new(bytes, true):tvb("SCSI"), pinfo, tree) end
  end
end

-- Wireshark learns that a device is a tape only from an INQUIRY, so it is shown one, out of sight.
local function introduce_tape(device, pinfo, root)
  if known_tapes[device] then return end
  known_tapes[device] = true
  hand_on(exchange(0xfffffffe, INQUIRY, TAPE_INQUIRY_DATA, 0, ""), pinfo, root:add("Tape"):set_hidden())
end

function scsi.forget()
  known_tapes = {}
end

-- `found` has the ranges of an ioctl's members. A result repeats its command, so that it decodes alone.
function scsi.add(found, call, pinfo, root)
  for _, keys in ipairs(CARRIERS) do
    local function bytes(key) return found[key] and found[key]:raw() or "" end
    local cdb, data = bytes(keys.cdb), bytes(keys.data) .. bytes(keys.big)
    if #cdb > 0 then
      -- The ports keep each device's conversation apart.
      pinfo.src_port, pinfo.dst_port = call.major, call.minor % 0x10000
      if call.driver == "st" then introduce_tape(call.minor, pinfo, root) end
      local tag = call.id % 0x40000000 * 2
      local pdus = call.has_succeeded and exchange(tag + 1, cdb, data, bytes(keys.status):byte() or 0, bytes(keys.sense))
      hand_on(pdus or { command(tag, cdb, data, "") }, pinfo, root)
      pinfo.cols.protocol:clear_fence()
      pinfo.cols.info:clear_fence()
    end
  end
end

return scsi
