-- Shows C structs from their declarations. src/protocols/devices/structs/walk.ts walks them in the same way.
local frame = require("frame")
local tokens = require("tty_tokens")

local structs = {}

-- The text before any NUL. Wireshark's own decoder replaces bad UTF-8 differently from version to version.
function structs.text(range)
  local raw = range:raw()
  raw = raw:sub(1, (raw:find("\0", 1, true) or #raw + 1) - 1)
  if not raw:find("[\128-\255]") then return raw end
  local parts = {}
  for kind, character in tokens.characters(raw) do
    parts[#parts + 1] = (kind == "text" or kind == "control") and character or tokens.REPLACEMENT
  end
  return table.concat(parts)
end

local function align_up(offset, alignment)
  return math.ceil(offset / alignment) * alignment
end

-- Lua 5.1 has no bitwise operators, and Wireshark 4.0 on Lua 5.2 has them only for signed numbers.
local function masked(value, mask)
  local result, bit = 0, 1
  while bit <= mask and bit <= value do
    if math.floor(mask / bit) % 2 == 1 and math.floor(value / bit) % 2 == 1 then result = result + bit end
    bit = bit * 2
  end
  return result
end

local function renumbered(value, worths)
  local result = 0
  for _, worth in ipairs(worths) do
    result, value = result + value % 2 * worth, math.floor(value / 2)
  end
  return result
end

local Walk = {}
Walk.__index = Walk

function Walk:integer(tree, member, shape, range)
  local low = range:range(0, math.min(range:len(), 4)):le_uint()
  local item
  if self.is_arm and shape.armBits then
    low = renumbered(low, shape.armBits)
    item = tree:add(self.fields[member.key], range, low)
  else
    item = tree:add_le(self.fields[member.key], range)
  end
  if shape.octal then item:append_text(string.format(" (0%o)", low)) end
  local set = {}
  for _, part in ipairs(shape.parts or {}) do
    if part.flag then
      local is_set = math.floor(low / part.unit) % 2 == 1
      local line = item:add(self.fields[part.key], range, is_set)
      if is_set then set[#set + 1] = part.flag elseif #shape.parts > 8 then line:set_hidden() end
    else
      item:add(self.fields[part.key], range, math.floor(masked(low, part.mask) / part.unit))
    end
  end
  if #set > 0 then item:append_text(" (" .. table.concat(set, "|") .. ")") end
end

function Walk:chars(tree, member, shape, at, stop, count)
  local length = math.min(count or stop - at, stop - at)
  if length <= 0 then return at end
  if shape.kind == "text" and not count then length = self.tvb:raw(at, length):find("\0", 1, true) or length end
  local range = self.tvb(at, length)
  if shape.kind == "text" then
    tree:add(self.fields[member.key], range, structs.text(range))
  else
    tree:add(self.fields[member.key], member.key == "data" and frame.payload(range) or range)
  end
  self.found[member.key] = range
  return at + length
end

-- This and `struct` give where their value ends, which is past `stop` if it was cut short.
function Walk:value(tree, member, shape, at, stop, counted)
  if shape.kind == "integer" then
    local width = shape.width[self.layout]
    if at + width <= stop then
      self.found[member.key] = self.tvb(at, width)
      self:integer(tree, member, shape, self.found[member.key])
    end
    return at + width
  end
  local count = type(shape.count) == "string" and counted or shape.count
  if shape.kind == "text" or shape.kind == "bytes" then return self:chars(tree, member, shape, at, stop, count) end
  if at >= stop or count == 0 then return at end
  local owner = self.structs[shape.index]
  local subtree = tree:add(self.tvb(at, 1), owner and owner.name or member.name)
  local after = at
  if owner then
    if member.type.kind ~= "list" then subtree:set_text(member.name .. ": " .. owner.name) end
    after = self:struct(subtree, owner, at, stop)
  else
    for _ = 1, count or stop do
      if after >= stop then break end
      after = self:value(subtree, member, shape.item, after, stop, 0)
    end
  end
  subtree:set_len(math.min(after, stop) - at)
  return after
end

function Walk:struct(tree, owner, start, stop)
  local at, counted = start, 0
  for _, member in ipairs(owner.members) do
    if not member.since or member.since <= self.version then
      local size, shape = member.size[self.layout], member.type
      if not owner.packed then at = start + align_up(at - start, member.alignment[self.layout]) end
      if at >= stop then return at + size end
      if member.counts and at + size <= stop then counted = self.tvb(at, math.min(size, 4)):le_uint() end
      local after = at + size
      if shape and shape.kind == "pointer" then
        local target = after <= stop and self.targets[at]
        if target then self:value(tree, member, shape.target, target.start, target.stop, 0) end
      elseif shape and member.hasRoom then
        self:value(tree, member, shape, at, math.min(stop, after), counted)
      elseif shape then
        after = self:value(tree, member, shape, at, stop, counted)
      end
      at = after
    end
  end
  return start + align_up(at - start, owner.packed and 1 or owner.alignment[self.layout])
end

-- Adds the members of `protocol.constants.structs[index]` to a tree, and gives each one's last range by its key.
--   image.start, image.stop  where the struct lies in the tvb
--   image.layout             its id; that of 64-bit programs by default
--   image.version            what `since` is compared with; the latest by default
--   image.is_arm             whether flags have Arm's numbers
--   image.targets            {start, stop} of each pointer's target, by the pointer's offset
function structs.add(protocol, index, tvb, tree, image)
  local walk = setmetatable({
    structs = protocol.constants.structs,
    fields = protocol.fields,
    tvb = tvb,
    layout = (image.layout or 0) + 1,
    version = image.version or math.huge,
    is_arm = image.is_arm,
    targets = image.targets or {},
    found = {},
  }, Walk)
  local owner = walk.structs[index]
  if not owner.alignment[walk.layout] or image.start >= image.stop then return {} end
  walk:struct(tree:add(tvb(image.start, image.stop - image.start), owner.name), owner, image.start, image.stop)
  return walk.found
end

return structs
