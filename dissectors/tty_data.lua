-- A data frame's tree and summary, as in content.ts and summary.ts in src/protocols/tty.
local sequences = require("tty_sequences")
local tokens = require("tty_tokens")
local C = require("declared").protocols.tty.constants

local ELLIPSIS = "\226\128\166"

local function token_summary(kind, token, stream)
  if kind == "text" then return token end
  if kind == "invalid" then return tokens.REPLACEMENT end
  if kind == "unfinished" then return "" end
  if kind == "control" then
    return "<" .. (stream ~= "output" and C.CONTROL_KEYS[token:byte(-1)] or C.CONTROLS[token:byte(-1)]) .. ">"
  end
  local sequence = sequences.name(kind, token, stream)
  if sequence.key or sequence.mouse then return "<" .. sequence.meaning .. ">" end
  return "<" .. sequence.mnemonic .. (sequence.params ~= "" and " " or "") .. sequence.params .. ">"
end

local function add_sequence(fields, tree, range, sequence)
  local meaning = sequences.explain(sequence)
  local item = tree:add(fields.seq, range, sequence.mnemonic):append_text(" (" .. meaning .. ")")
  if sequence.params ~= "" then item:add(fields["seq.params"], range, sequence.params) end
  item:add(fields["seq.meaning"], range, meaning)
  if sequence.key then item:add(fields.key, range, sequence.key) end
  if sequence.mouse then
    for _, key in ipairs({ "event", "x", "y" }) do item:add(fields["mouse." .. key], range, sequence.mouse[key]) end
  end
end

local data = {}

function data.summary(carried, bytes, stream, masked)
  local is_cut = #bytes > C.SUMMARY_BYTES
  if is_cut and stream == "settled" then stream = "input" end
  local text, last = "", nil
  for kind, token in tokens.each(carried .. bytes:sub(1, C.SUMMARY_BYTES), stream) do
    text, last = text .. token_summary(kind, token, stream), kind
  end
  if masked then return text .. " (masked)" end
  if is_cut then return text .. ELLIPSIS .. " (" .. #bytes .. " bytes)" end
  return last == "unfinished" and text .. ELLIPSIS or text
end

-- `range` is the carried bytes and the data, which lie side by side.
function data.add_content(fields, tree, range, stream)
  local text = {}
  local function add_control(code, offset, length)
    local item = tree:add(fields.control, range:range(offset, length), C.CONTROLS[code])
    local key = stream ~= "output" and C.CONTROL_KEYS[code]
    if key then item:append_text(" (" .. key .. ")"):add(fields.key, range:range(offset, length), key) end
    if C.TEXT_CONTROLS:find(string.char(code), 1, true) then text[#text + 1] = string.char(code) end
  end
  for kind, token, offset in tokens.each(range:bytes():raw(), stream) do
    if kind == "text" or kind == "invalid" then
      text[#text + 1] = kind == "text" and token or tokens.REPLACEMENT
    elseif kind == "control" then
      add_control(token:byte(-1), offset, #token)
    elseif kind ~= "unfinished" then
      if stream == "output" and (kind == "csi" or kind == "escape") then
        for at in token:sub(2, C.MAX_SEQUENCE_BYTES):gmatch("()[^ -~\128-\255]") do
          add_control(token:byte(at + 1), offset + at, 1)
        end
      end
      add_sequence(fields, tree, range:range(offset, #token), sequences.name(kind, token, stream))
    end
  end
  if #text > 0 then tree:add(fields.text, range, table.concat(text)) end
end

return data
