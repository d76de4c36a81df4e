-- Cuts a terminal's bytes into tokens, as src/protocols/devices/tty/tokenizer.ts does; the kinds are explained there.
-- Each scanner takes a position in the string, and returns the token's kind and the position after it.
local BEL, ESC, DEL, CSI = 0x07, 0x1b, 0x7f, 0x9b
local PALETTE_DIGITS, MOUSE_BYTES = 7, 3

-- What breaks a sequence off: ESC, CAN, SUB, a byte beyond ASCII, and in input any control character.
-- A NUL ends a pattern in Lua 5.1, so it is written %z.
local BREAKS = { output = "\24\26\27\128-\255", input = "%z\1-\31\127-\255" }
BREAKS.settled = BREAKS.input
local STRING_ENDS = { output = "[\7\24\26\27]", input = "[^ -\255]", settled = "[^ -\255]" }

-- Unicode's table 3-7: the range of the second byte, where it is narrower than a continuation's.
local SECOND_BYTES = {
  [0xe0] = { 0xa0, 0xbf }, [0xed] = { 0x80, 0x9f }, [0xf0] = { 0x90, 0xbf }, [0xf4] = { 0x80, 0x8f },
}
local CONTINUATION = { 0x80, 0xbf }

local function character(bytes, at)
  local lead = bytes:byte(at)
  local length = (lead < 0xc2 or lead > 0xf4) and 0 or lead < 0xe0 and 2 or lead < 0xf0 and 3 or 4
  local stop, range = at + 1, SECOND_BYTES[lead] or CONTINUATION
  while stop < at + length and stop <= #bytes and bytes:byte(stop) >= range[1] and bytes:byte(stop) <= range[2] do
    stop, range = stop + 1, CONTINUATION
  end
  if stop == at + length then return lead == 0xc2 and bytes:byte(at + 1) < 0xa0 and "control" or "text", stop end
  return length > 0 and stop > #bytes and "unfinished" or "invalid", stop
end

local function to_final(bytes, from, stream, kind, lowest_final)
  local at = bytes:find("[" .. lowest_final .. "-~" .. BREAKS[stream] .. "]", from)
  if not at then return "unfinished", #bytes + 1 end
  if bytes:byte(at) < 0x20 or bytes:byte(at) >= DEL then return "cancelled", at end
  return kind, at + 1
end

local function counted(bytes, from, count, class)
  local stop = from + #bytes:sub(from, from + count - 1):match("^" .. class .. "*")
  return stop == from + count and "fixed" or stop > #bytes and "unfinished" or "cancelled", stop
end

local function control_string(bytes, from, stream)
  local at = bytes:find(STRING_ENDS[stream], from)
  if not at then return "unfinished", #bytes + 1 end
  if bytes:byte(at) == BEL then return "string", at + 1 end
  return bytes:byte(at) == ESC and "string" or "cancelled", at
end

local function control_sequence(bytes, at, stream)
  local first = bytes:sub(at, at)
  if first == "[" then return to_final(bytes, at + 1, stream, "fixed", " ") end
  if first == "M" and stream ~= "output" then return counted(bytes, at + 1, MOUSE_BYTES, "[ -\255]") end
  return to_final(bytes, at, stream, "csi", "@")
end

local function output_escape(bytes, at)
  local two = bytes:sub(at, at + 1)
  if two:find("^%[") then return control_sequence(bytes, at + 1, "output") end
  if two == "]R" then return "fixed", at + 2 end
  if two == "]P" then return counted(bytes, at + 2, PALETTE_DIGITS, "[0-9A-Fa-f]") end
  if two:find("^[%]PX^_]") then return control_string(bytes, at + 1, "output") end
  return to_final(bytes, at, "output", "escape", "0")
end

local function input_escape(bytes, at, stream)
  local two = bytes:sub(at, at + 1)
  if stream == "input" and two:find("^[O%]P]?$") then return "unfinished", #bytes + 1 end
  if two == "" or two:find("^[\27\128-\255]") then return "control", at end
  if two:find("^%[") then return control_sequence(bytes, at + 1, stream) end
  if two:find("^O[@-~]") then return "fixed", at + 2 end
  if two:find("^[%]P][0-9>!]") then return control_string(bytes, at + 1, stream) end
  return "escape", at + 1
end

local function scan(bytes, at, stream)
  local byte = bytes:byte(at)
  if byte == ESC then return (stream == "output" and output_escape or input_escape)(bytes, at + 1, stream) end
  if byte == CSI then return control_sequence(bytes, at + 1, stream) end
  if byte == 0xc2 and bytes:byte(at + 1) == CSI then return control_sequence(bytes, at + 2, stream) end
  if byte > DEL then return character(bytes, at) end
  if byte < 0x20 or byte == DEL then return "control", at + 1 end
  return "text", bytes:find("[^ -~]", at) or #bytes + 1
end

local tokens = {}

-- Iterates over the tokens: each one's kind, its bytes, and its offset from 0.
function tokens.each(bytes, stream)
  local at = 1
  return function()
    if at > #bytes then return nil end
    local start = at
    local kind, stop = scan(bytes, at, stream)
    at = stop
    return kind, bytes:sub(start, stop - 1), start - 1
  end
end

tokens.REPLACEMENT = "\239\191\189"

-- Iterates over the characters, without regard to sequences: each one's kind and its bytes.
function tokens.characters(bytes)
  local at = 1
  return function()
    if at > #bytes then return nil end
    local start, byte = at, bytes:byte(at)
    local kind, stop = (byte < 0x20 or byte == DEL) and "control" or "text", at + 1
    if byte > DEL then kind, stop = character(bytes, at) end
    at = stop
    return kind, bytes:sub(start, stop - 1)
  end
end

-- The bytes as valid UTF-8 without control characters.
function tokens.printable(bytes)
  local parts = {}
  for kind, found in tokens.characters(bytes) do
    if kind ~= "control" then parts[#parts + 1] = kind == "text" and found or tokens.REPLACEMENT end
  end
  return table.concat(parts)
end

return tokens
