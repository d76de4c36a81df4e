-- The first bytes of a serial frame, for the Info column. src/protocols/devices/serial/preview.ts does the same.
local tokens = require("tty_tokens")
local constants = require("declared").protocols.serial.constants

local limits = constants.previewBytes
-- U+FFFD, and the characters that break or reorder a line.
local UNSHOWN = { "^\239\191\189", "^\226\128[\168-\174]", "^\226\129[\166-\169]" }

local preview = {}

local function ellipsis(bytes, shown)
  return #bytes > shown and " ..." or ""
end

function preview.hex(bytes)
  local digits = bytes:sub(1, limits.hex):gsub(".", function(byte) return string.format(" %02x", byte:byte()) end)
  return digits:sub(2) .. ellipsis(bytes, limits.hex)
end

local function is_shown(kind, character)
  for _, pattern in ipairs(UNSHOWN) do
    if character:find(pattern) then return false end
  end
  return kind == "text"
end

-- Quoted text with escapes if the bytes are text, and else hex.
function preview.any(bytes)
  local raw, parts, oddities = bytes:sub(1, limits.text), {}, 0
  for kind, character in tokens.characters(raw) do
    local shown = constants.previewEscapes[character] or is_shown(kind, character) and character
    if not shown then
      oddities = oddities + #character
      shown = character:gsub(".", function(byte) return string.format("\\x%02x", byte:byte()) end)
    end
    parts[#parts + 1] = shown
  end
  if oddities * constants.bytesPerOddity > #raw then return preview.hex(bytes) end
  return '"' .. table.concat(parts) .. '"' .. ellipsis(bytes, limits.text)
end

function preview.count(bytes)
  return #bytes == 1 and "1 byte" or #bytes .. " bytes"
end

return preview
