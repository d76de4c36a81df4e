-- The first bytes of a serial frame, for the Info column. src/protocols/devices/serial/preview.ts does the same.
local limits = require("declared").protocols.sermouse.constants.previewBytes

local ESCAPES = { ["\t"] = "\\t", ["\n"] = "\\n", ["\r"] = "\\r", ['"'] = '\\"', ["\\"] = "\\\\" }

local preview = {}

local function ellipsis(bytes, shown)
  return #bytes > shown and " ..." or ""
end

function preview.hex(bytes)
  local digits = bytes:sub(1, limits.hex):gsub(".", function(byte) return string.format(" %02x", byte:byte()) end)
  return digits:sub(2) .. ellipsis(bytes, limits.hex)
end

-- Quoted text if the bytes are text, and else hex.
function preview.any(bytes)
  local text = bytes:sub(1, limits.text)
  if text:find("[^\t\n\r -~]") then return preview.hex(bytes) end
  return '"' .. text:gsub('[\t\n\r"\\]', ESCAPES) .. '"' .. ellipsis(bytes, limits.text)
end

function preview.count(bytes)
  return #bytes == 1 and "1 byte" or #bytes .. " bytes"
end

return preview
