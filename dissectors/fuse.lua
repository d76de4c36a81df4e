-- FUSE messages. docs/reference/frames/fuse.md has the layout.
local declared = require("declared")
local frame = require("frame")
local structs = require("structs")

local constants = declared.protocols.fuse.constants
local fuse = frame.protocol("fuse", constants.column)
local fields, offsets = fuse.fields, constants.offsets

local pair, forget_pairs = frame.pairing(fields.reply_in, fields.request_in)
local ROLES = { request = "asks", reply = "answers", pending = "waits" }
local MESSAGES = { request = true, reply = true, notify = true }
local FROM_DAEMON = { reply = true, notify = true, exit = true }

local function has_flag(tvb, name)
  return math.floor(tvb(offsets.flags, 1):uint() / constants.flags[name]) % 2 == 1
end

local function add_text(tree, name, texts)
  if texts[name] then tree:add(fields[name], texts[name], structs.text(texts[name])) end
end

local function add_known(tvb, tree, name)
  if has_flag(tvb, name) then tree:add(fields[name], tvb(offsets[name], 8)) end
end

local function add_outcome(tvb, tree, message, kind)
  local error = tvb(message + constants.outHeader.error, 4)
  if (kind == "reply" or kind == "refused") and error:le_int() < 0 then tree:add(fields.error, error, -error:le_int()) end
  local is_wait = kind == "pending" or kind == "stall"
  if is_wait or kind == "reply" and has_flag(tvb, "code") then
    local time = NSTime.new(tvb(offsets.seconds, 4):uint(), tvb(offsets.nanoseconds, 4):uint())
    tree:add(fields.time, tvb(offsets.seconds, 8), time)
  end
  if is_wait and not has_flag(tvb, "code") then tree:add(fields.waiting, tvb(offsets.detail, 2)) end
  for index, name in ipairs(kind == "exit" and { "exit.signal", "exit.code" } or {}) do
    local range = tvb(offsets.detail + index - 1, 1)
    if range:uint() ~= 0 then tree:add(fields[name], range) end
  end
end

-- Asking for a frame's interface would slow every trace. So the opcode, node and thread tell mounts apart.
local function add_pairing(tvb, pinfo, tree, unique, kind)
  if not ROLES[kind] or constants.oneWay[tvb(offsets.code, 4):uint()] then return end
  pair(pinfo, tree, unique:raw() .. tvb:raw(offsets.code, offsets.seconds - offsets.code), ROLES[kind])
end

local function body_of(tvb)
  if has_flag(tvb, "asksSize") then return constants.xattrSize end
  return has_flag(tvb, "code") and constants.bodies[tvb(1, 1):uint() + 1][tvb(offsets.code, 4):uint()] or constants.raw
end

function fuse.dissect(tvb, pinfo, tree, message)
  local kind = fuse.names.type[tvb(1, 1):uint()]
  local header = kind == "request" and constants.inHeader or constants.outHeader
  if not kind or message < constants.textsAt or message + header.length > tvb:len() then return end
  local texts = frame.texts(tvb, constants.texts, constants.textsAt, message)

  tree:add(fields.type, tvb(1, 1))
  local has_opcode = kind ~= "notify" and has_flag(tvb, "code")
  if has_opcode then tree:add(fields.opcode, tvb(offsets.code, 4)) end
  if kind == "notify" then tree:add(fields.notify, tvb(offsets.code, 4)) end
  local unique = tvb(message + header.unique, 8)
  if MESSAGES[kind] or unique:raw() ~= string.rep("\0", 8) then tree:add_le(fields.unique, unique) end
  if MESSAGES[kind] then tree:add_le(fields.len, tvb(message, 4)) end
  add_known(tvb, tree, "nodeid")
  add_text(tree, "path", texts)
  add_text(tree, "name", texts)
  if has_opcode then tree:add(fields.pid, tvb(offsets.pid, 4)) end
  add_text(tree, "command", texts)
  if kind == "request" then
    tree:add_le(fields.uid, tvb(message + header.uid, 4))
    tree:add_le(fields.gid, tvb(message + header.gid, 4))
  end
  add_known(tvb, tree, "offset")
  add_known(tvb, tree, "size")
  add_outcome(tvb, tree, message, kind)
  if has_opcode then add_pairing(tvb, pinfo, tree, unique, kind) end
  if has_flag(tvb, "cut") then tree:add(fields.cut, tvb(offsets.flags, 1), true) end
  local image = { start = message + header.length, stop = tvb:len(), version = tvb(offsets.version, 1):uint() }
  image.is_arm = has_flag(tvb, "isArm")
  if MESSAGES[kind] then structs.add(fuse, body_of(tvb), tvb, tree, image) end

  local caller = texts.command and structs.text(texts.command) or "kernel"
  pinfo.cols.src = FROM_DAEMON[kind] and "daemon" or caller
  pinfo.cols.dst = FROM_DAEMON[kind] and caller or "daemon"
  pinfo.cols.info = texts.summary and structs.text(texts.summary) or ""
end

fuse.proto.init = forget_pairs
