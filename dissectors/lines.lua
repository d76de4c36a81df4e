-- The lines that a tty or serial frame completes, as in src/protocols/devices/tty/lines.ts.
local tokens = require("tty_tokens")
local C = require("declared").protocols.tty.constants

local IN_WORD = { word = "[0-9A-Za-z_\128-\255]", field = "[^ \t]" }

local function characters_of(kind, token)
  local text = kind == "invalid" and tokens.REPLACEMENT or (kind == "text" or token == "\t") and token or ""
  return text:gmatch("[^\128-\191][\128-\191]*")
end

local function truncate(line, length)
  for index = #line, length + 1, -1 do line[index] = nil end
end

local function erase(line, edit)
  if edit == "character" or edit == "line" then return truncate(line, edit == "line" and 0 or #line - 1) end
  while #line > 0 and not line[#line]:find(IN_WORD[edit]) do line[#line] = nil end
  while #line > 0 and line[#line]:find(IN_WORD[edit]) do line[#line] = nil end
end

local function typed_text(bytes, edits)
  local line = {}
  for kind, token in tokens.each(bytes, "settled") do
    if kind == "control" and edits[token] then
      erase(line, edits[token])
    else
      for character in characters_of(kind, token) do
        if edits[character] then erase(line, edits[character]) else line[#line + 1] = character end
      end
    end
  end
  return table.concat(line)
end

local lines = {}

function lines.printed_text(bytes)
  local line, cursor = {}, 0
  for kind, token in tokens.each(bytes, "output") do
    if token == "\b" then cursor = math.max(0, cursor - 1) end
    if token == "\27[K" then truncate(line, cursor) end
    for character in characters_of(kind, token) do
      cursor = cursor + 1
      line[cursor] = character
    end
  end
  while #line > cursor and line[#line] == " " do line[#line] = nil end
  return table.concat(line)
end

-- Adds `field` for each line. `part` is the header's part for lines and `data` the device's bytes, both as strings.
function lines.add(tree, field, range, part, data, is_input)
  local has_part, edits = #part >= C.LinePart.start, {}
  for index, edit in ipairs(C.EDITS) do
    local key = has_part and part:byte(C.LinePart.keys + index) or C.USUAL_KEYS[index]
    if key > 0 and key < 0x80 then edits[string.char(key)] = edit end
  end
  local is_cut = has_part and part:byte(C.LinePart.flags + 1) % 2 == C.LINE_IS_CUT
  for line, ending in (part:sub(C.LinePart.start + 1) .. data):gmatch("([^\r\n]+)([\r\n]?)") do
    if ending ~= "" or is_cut then
      local text = is_input and typed_text(line, edits) or lines.printed_text(line)
      if text ~= "" then tree:add(field, range, text):set_generated() end
    end
  end
end

return lines
