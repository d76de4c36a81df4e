-- What all of devcap's dissectors share: their fields, made from the generated declarations, and the common header.
local declared = require("declared")

local COMMON_HEADER_BYTES = 4

local frame = {}

local function make_field(field)
  if field.type == "boolean" then
    local names = field.names and { field.names[1], field.names[0] }
    return ProtoField.bool(field.name, field.title, base.NONE, names)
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

-- Gives a function that pairs calls with their answers by a key, and one that forgets them. A call can show its
-- answer's frame only when it is dissected again, as in the window or with -2.
function frame.pairing(field)
  local open, answers = {}, {}
  local function pair(pinfo, tree, key, is_call)
    if is_call and answers[pinfo.number] then tree:add(field, answers[pinfo.number]):set_generated() end
    if pinfo.visited then return end
    if not is_call and open[key] then answers[open[key]] = pinfo.number end
    open[key] = is_call and pinfo.number or nil
  end
  return pair, function() open, answers = {}, {} end
end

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
