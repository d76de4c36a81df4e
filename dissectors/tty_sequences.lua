-- Names one escape sequence, as src/protocols/devices/tty/sequence.ts does, from the tables that are declared there.
local tokens = require("tty_tokens")
local C = require("declared").protocols.tty.constants

local MOUSE_BIAS, NO_BUTTON, MOTION, FIRST_WHEEL, FIRST_EXTRA_BUTTON = 32, 3, 32, 64, 128
local SELECTED_BY_PARAMETER = { ["CSI ]"] = true, ["ESC ]"] = true, ["CSI ~"] = true }
local EXTENDED_COLOURS = { ["38"] = true, ["48"] = true, ["58"] = true }
local COLOUR_FORMS = { ["2"] = 3, ["5"] = 1 }

-- Returns the sequence without its parameters, and the parameters.
local function syntax(kind, token, stream)
  local from = token:byte(1) == 0x9b and 2 or 3
  local opener, final = token:sub(2, 2), token:sub(-1)
  if kind == "string" then return "ESC " .. opener, tokens.printable(token:sub(from, C.MAX_SEQUENCE_BYTES)) end
  if kind == "fixed" then
    if token:find("^\27O") then return "ESC O" .. final, "" end
    local selector = token:sub(from, from)
    if selector == "[" then return stream == "output" and "CSI [" or "CSI [" .. final, "" end
    if selector == "M" then return "CSI M", table.concat({ token:byte(from + 1, -1) }, ";") end
    return "ESC ]" .. selector, token:sub(from + 1)
  end
  local body = token:sub(kind == "csi" and from or 2, math.min(#token - 1, C.MAX_SEQUENCE_BYTES))
  local params, intermediates = body:gsub("[^0-~]", ""), body:gsub("[^ -/]", "")
  return (kind == "csi" and "CSI " or "ESC ") .. params:match("^[<-?]?") .. intermediates .. final, params
end

local function look_up(names, id, params)
  return SELECTED_BY_PARAMETER[id] and names[id .. params:match("^%d*")] or names[id]
end

local function named(name, id, params)
  if not name then return { mnemonic = id:sub(1, 3), params = params, meaning = "Unknown sequence " .. id } end
  return { mnemonic = name[1], params = params, meaning = name[2], parameters = name[3] }
end

local function mouse_event(code, released)
  local modifiers, moves = math.floor(code / 4) % 8, math.floor(code / MOTION) % 2 == 1
  local button = code - 4 * modifiers - (moves and MOTION or 0)
  local action = C.MOUSE_BUTTONS[button] or "button " .. button
  if button == NO_BUTTON then
    action = moves and "move" or "release"
  elseif button < FIRST_WHEEL or button >= FIRST_EXTRA_BUTTON then
    action = action .. (moves and " drag" or released and " release" or " press")
  end
  return C.MODIFIERS[modifiers + 1] .. action
end

local function mouse_report(id, params, is_x10)
  if id ~= "CSI M" and id ~= "CSI <M" and id ~= "CSI <m" then return nil end
  local marker, code, x, y = params:match("^(<?)(%d%d?%d?%d?%d?);(%d%d?%d?%d?%d?);(%d%d?%d?%d?%d?)$")
  if not marker then return nil end
  local bias = is_x10 and MOUSE_BIAS or 0
  local event = mouse_event(math.max(0, tonumber(code) - (marker == "" and MOUSE_BIAS or 0)), id == "CSI <m")
  local mouse = { event = event, x = tonumber(x) - bias, y = tonumber(y) - bias }
  local meaning = ("Mouse %s at %d,%d"):format(event, mouse.x, mouse.y)
  return { mnemonic = "MOUSE", params = params, meaning = meaning, mouse = mouse }
end

local function key_name(kind, token, id, params)
  if kind == "escape" then return "Alt+" .. (token:match("[!-~]") or C.CONTROL_KEYS[token:byte(2)] or "Space") end
  local key = look_up(C.KEYS, id, params)
  return key and C.MODIFIERS[tonumber(params:match(";([1-8])$") or 1)] .. key
end

local sequences = {}

function sequences.name(kind, token, stream)
  if kind == "cancelled" then return { mnemonic = "CANCELLED", params = "", meaning = "Sequence broken off" } end
  local id, params = syntax(kind, token, stream)
  if stream == "output" then return named(look_up(C.SEQUENCES, id, params), id, params) end
  local report = (kind ~= "escape" or id == "ESC \\") and look_up(C.REPORTS, id, params)
  local key = not report and key_name(kind, token, id, params)
  if key then return { mnemonic = "KEY", params = params, meaning = key, key = key } end
  return mouse_report(id, params, kind == "fixed") or named(report, id, params)
end

-- The meaning with that of each parameter.
function sequences.explain(sequence)
  if not sequence.parameters then return sequence.meaning end
  local names, numbers, parts = C.PARAMETERS[sequence.parameters], {}, {}
  for number in (sequence.params:gsub("^%?", "") .. ";"):gmatch("0*([^;]*);") do
    numbers[#numbers + 1] = number == "" and "0" or number
  end
  local index = 1
  while index <= #numbers do
    local number = numbers[index]
    local part = names[tonumber(number)] or number
    local count = sequence.parameters == "rendition" and EXTENDED_COLOURS[number] and COLOUR_FORMS[numbers[index + 1]]
    if count then
      part = part .. " " .. table.concat(numbers, "/", index + 2, math.min(#numbers, index + 1 + count))
      index = index + 1 + count
    end
    parts[#parts + 1], index = part, index + 1
  end
  return sequence.meaning .. ": " .. table.concat(parts, ", ")
end

return sequences
