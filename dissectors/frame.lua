-- What all of devcap's dissectors share: their fields, made from the generated declarations, and the common header.
local declared = require("declared")

local COMMON_HEADER_BYTES = 4

local frame = {}

local function make_field(field)
  if field.type == "boolean" then
    local names = field.names and { field.names[1], field.names[0] }
    return ProtoField.bool(field.name, field.title, base.NONE, names)
  elseif field.type == "framenum" then
    return ProtoField.framenum(field.name, field.title, base.NONE, field.forward and frametype.RESPONSE or frametype.REQUEST)
  elseif field.type:find("int") then
    return ProtoField[field.type](field.name, field.title, field.hex and base.HEX or base.DEC, field.names)
  end
  return ProtoField[field.type:gsub("-", "_")](field.name, field.title)
end

-- Gives the ranges of a header's texts that are not empty, by name. Each follows its length, from `at` up to `stop`.
function frame.texts(tvb, names, at, stop)
  local ranges = {}
  for _, name in ipairs(names) do
    local length = at + 2 <= stop and tvb(at, 2):uint()
    if not length or at + 2 + length > stop then break end
    if length > 0 then ranges[name] = tvb(at + 2, length) end
    at = at + 2 + length
  end
  return ranges
end

-- Gives the same bytes in a tab of their own in the bytes pane.
function frame.payload(range)
  return range:bytes():tvb("Payload")()
end

-- Gives a function that links the frames of an exchange by its key, and one that forgets them. A frame's role is
-- "asks", "answers" or "waits". A call can show its answer only when it is dissected again, as in the window or with -2.
function frame.pairing(answer_field, call_field)
  local open, links = {}, {}
  local function pair(pinfo, tree, key, role)
    local number = pinfo.number
    if not pinfo.visited then
      links[number] = role ~= "asks" and open[key] or nil
      if role == "answers" and open[key] then links[open[key]] = number end
      if role ~= "waits" then open[key] = role == "asks" and number or nil end
    end
    if links[number] then tree:add(role == "asks" and answer_field or call_field, links[number]):set_generated() end
  end
  return pair, function() open, links = {}, {} end
end

-- Calls function(tvb, pinfo, root) once Wireshark has dissected any frame. A postdissector slows every trace, so
-- there is only one.
local after, afterwards = Proto("devcap_after", "devcap's frames under other dissectors"), {}
function frame.after_each(action) afterwards[#afterwards + 1] = action end
function after.dissector(tvb, pinfo, root)
  for index = 1, #afterwards do afterwards[index](tvb, pinfo, root) end
  return 0
end
register_postdissector(after)

-- Registers a protocol. The result has:
--   proto      the Proto itself
--   fields     ProtoFields by name, without the protocol's prefix: fields["cursor.x"]
--   names      value strings, under the same keys
--   constants  the declaration's `lua` table
--   dissect    for the caller to set: function(tvb, pinfo, tree, data_start, root), called for a sound common header
function frame.protocol(name, column)
  local declaration = declared.protocols[name]
  local proto = Proto(name, declaration.title)
  local protocol = { proto = proto, fields = {}, names = {}, constants = declaration.constants }
  local registered = {}
  for _, field in ipairs(declaration.fields) do
    local key = field.name:sub(#name + 2)
    protocol.fields[key] = make_field(field)
    protocol.names[key] = field.names
    registered[#registered + 1] = protocol.fields[key]
  end
  proto.fields = registered
  local unreadable = ProtoExpert.new(name .. ".unreadable", "Unreadable header", expert.group.UNDECODED,
    expert.severity.WARN)
  proto.experts = { unreadable }

  function proto.dissector(tvb, pinfo, root)
    pinfo.cols.protocol = column
    local tree = root:add(proto, tvb())
    local data_start = tvb:len() >= COMMON_HEADER_BYTES and tvb(2, 2):uint() or 0
    if data_start < COMMON_HEADER_BYTES or data_start > tvb:len() then
      tree:add_proto_expert_info(unreadable, "The header is cut short")
    elseif tvb(0, 1):uint() ~= declared.version then
      tree:add_proto_expert_info(unreadable, "Frame format " .. tvb(0, 1):uint() .. " needs a newer devcap")
    else
      protocol.dissect(tvb, pinfo, tree, data_start, root)
    end
    return tvb:len()
  end

  return protocol
end

return frame
