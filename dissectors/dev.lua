-- Calls on devices. docs/reference/frames/dev.md has the layout.
local declared = require("declared")
local frame = require("frame")
local scsi = require("dev_scsi")
local structs = require("structs")

local constants = declared.protocols.dev.constants
local dev = frame.protocol("dev", constants.column)
local fields, names, offsets = dev.fields, dev.names, constants.offsets

local pair, forget_pairs = frame.pairing(fields.result_in, fields.call_in)
local ROLES = { call = "asks", result = "answers", pending = "waits" }

local function has_flag(tvb, name)
  return math.floor(tvb(offsets.flags, 1):uint() / constants.flags[name]) % 2 == 1
end

-- Gives the header's texts that are not empty, and their ranges, by name.
local function read_texts(tvb, body)
  local texts, ranges = {}, frame.texts(tvb, constants.texts, constants.textsAt, body)
  for name, range in pairs(ranges) do texts[name] = structs.text(range) end
  return texts, ranges
end

local function read_call(tvb, body)
  local texts, ranges = read_texts(tvb, body)
  local kind = names.type[tvb(1, 1):uint()]
  local is_result = kind == "result"
  local has_failed = is_result and tvb(offsets.errno, 2):uint() ~= 0
  local op = names.op[tvb(offsets.op, 1):uint()]
  return {
    texts = texts,
    ranges = ranges,
    kind = kind,
    op = op,
    id = tvb(offsets.id, 4):uint(),
    major = tvb(offsets.major, 2):uint(),
    minor = tvb(offsets.minor, 4):uint(),
    driver = texts.driver,
    is_transfer = op == "read" or op == "write",
    is_result = is_result,
    has_failed = has_failed,
    has_succeeded = is_result and not has_failed,
  }
end

local function add_text(tree, call, name)
  return call.texts[name] and tree:add(fields[name], call.ranges[name], call.texts[name]) or tree
end

local function add_identity(tvb, tree, call)
  tree:add(fields.type, tvb(1, 1))
  tree:add(fields.id, tvb(offsets.id, 4))
  add_text(tree:add(fields.op, tvb(offsets.op, 1)), call, "syscall")
  local device = add_text(tree, call, "path")
  add_text(device, call, "driver")
  device:add(fields.file_type, tvb(offsets.fileType, 1))
  if tvb(offsets.fileType, 1):uint() <= 2 then
    device:add(fields.major, tvb(offsets.major, 2))
    device:add(fields.minor, tvb(offsets.minor, 4))
  end
  local process = tree:add(fields.pid, tvb(offsets.pid, 4))
  add_text(process, call, "command")
  process:add(fields.tid, tvb(offsets.tid, 4))
  process:add(fields.abi, tvb(offsets.layout, 1))
  if tvb(offsets.fd, 4):int() >= 0 then tree:add(fields.fd, tvb(offsets.fd, 4)) end
end

local function add_extent(tvb, tree, call)
  if has_flag(tvb, "hasOffset") then
    tree:add(fields.offset, tvb(offsets.offset, 8))
    if call.op == "read" and call.driver == "cpuid" then
      tree:add(fields["cpuid.leaf"], tvb(offsets.offset + 4, 4))
      tree:add(fields["cpuid.subleaf"], tvb(offsets.offset, 4))
    end
  end
  local has_moved = call.is_transfer and call.has_succeeded
  if has_moved then tree:add(fields.size, tvb(offsets.result, 8)) end
  if has_flag(tvb, "hasSize") then tree:add(has_moved and fields.requested or fields.size, tvb(offsets.size, 8)) end
end

local function add_request(tvb, tree, call)
  local range = tvb(offsets.request, 4)
  add_text(tree, call, "ioctl.name")
  add_text(tree, call, "ioctl.subcommand")
  local request = tree:add(fields.ioctl, range)
  request:add(fields["ioctl.dir"], range:range(0, 1), range:bitfield(0, 2))
  request:add(fields["ioctl.type"], range:range(2, 1))
  request:add(fields["ioctl.nr"], range:range(3, 1))
  request:add(fields["ioctl.size"], range:range(0, 2), range:bitfield(2, 14))
  request:add(fields["ioctl.arg"], tvb(offsets.argument, 8))
end

local function add_outcome(tvb, tree, call)
  tree:add(fields.result, tvb(offsets.result, 8))
  if call.has_failed then tree:add(fields.errno, tvb(offsets.errno, 2)) end
end

local function add_time(tvb, tree)
  local range = tvb(offsets.time, 8)
  local time = range:int64()
  tree:add(fields.time, range, NSTime.new((time / 1e9):tonumber(), (time % 1e9):tonumber()))
end

-- Gives the first segment, with the others as its pointers' targets.
local function read_segments(tvb, body)
  local spans, at = {}, body
  while at + constants.segmentHeaderBytes <= tvb:len() do
    local start, pointer_at = at + constants.segmentHeaderBytes, body + tvb(at, 4):uint()
    at = math.min(start + tvb(at + 8, 4):uint(), tvb:len())
    spans[pointer_at] = spans[pointer_at] or { start = start, stop = at }
  end
  return spans[body] and { start = spans[body].start, stop = spans[body].stop, targets = spans }
end

local function root_of(call)
  if call.op == "read" then return constants.reads[call.driver] end
  if call.op ~= "ioctl" then return constants.ops[call.op] end
  local name = call.texts["ioctl.name"] or ""
  local ioctl = constants.ioctls[name .. " " .. (call.texts["ioctl.subcommand"] or "")] or constants.ioctls[name]
  return ioctl and ioctl[call.has_succeeded and "gives" or "takes"]
end

local function add_lone_value(tree, root, found)
  local _, range = next(found)
  if not range then return end
  local value = root.lone == "signed" and range:le_int64() or Int64(range:le_uint64())
  tree:add(fields["ioctl.value"], range, value):set_hidden()
end

-- Gives the ranges of the members that it added.
local function add_body(tvb, tree, call, body)
  local image = call.is_transfer and { start = body, stop = tvb:len() } or read_segments(tvb, body)
  local layout, root = tvb(offsets.layout, 1):uint(), root_of(call)
  if not image or image.start >= image.stop or not names.abi[layout] then return {} end
  image.layout = layout
  local is_raw = call.is_transfer or call.op == "ioctl" and not root
  if is_raw then tree:add(fields.data, frame.payload(tvb(image.start, image.stop - image.start))) end
  local found = root and structs.add(dev, root.index, tvb, tree, image) or {}
  if root and root.lone and call.op == "ioctl" then add_lone_value(tree, root, found) end
  return found
end

function dev.dissect(tvb, pinfo, tree, body, root)
  if body < constants.textsAt then return end
  local call = read_call(tvb, body)
  add_identity(tvb, tree, call)
  add_extent(tvb, tree, call)
  if call.op == "ioctl" then add_request(tvb, tree, call) end
  if call.is_result then add_outcome(tvb, tree, call) end
  if call.is_result or call.kind == "pending" then add_time(tvb, tree) end
  if ROLES[call.kind] then pair(pinfo, tree, tvb:raw(offsets.id, 4) .. tvb:raw(offsets.tid, 4), ROLES[call.kind]) end
  for _, name in ipairs({ "masked", "unseen", "cut", "injected" }) do
    if has_flag(tvb, name) then tree:add(fields[name], tvb(offsets.flags, 1), true) end
  end
  local found = add_body(tvb, tree, call, body)
  if not call.has_failed and call.kind ~= "pending" then scsi.add(found, call, pinfo, root) end

  local program, device = call.texts.command or "program", call.texts.path or ""
  pinfo.cols.src = call.is_result and device or program
  pinfo.cols.dst = call.is_result and program or device
  pinfo.cols.protocol = constants.column
  pinfo.cols.info = call.texts.summary or ""
end

function dev.proto.init()
  scsi.forget()
  forget_pairs()
end
