-- A Linux virtual console's screen, a row to a frame. docs/reference/frames/vcs.md describes the header.
local vcs = require("frame").protocol("vcs", "VCS")
local fields, constants = vcs.fields, vcs.constants
local offset = constants.offset

local function has_bit(value, bit)
  return value % (2 * bit) >= bit
end

local function visible_text(cells)
  local text = cells:gsub(constants.padding, "")
  local length = #text
  while length > 0 and text:byte(length) == 0x20 do length = length - 1 end
  return text:sub(1, length)
end

local function add_run(tree, range, column, length)
  local attribute = range:uint()
  local foreground, background = attribute % 8, math.floor(attribute / 16) % 8
  local colours = vcs.names["attr.fg"]
  local run = tree:add(fields.attr, range)
  run:append_text((" (%s on %s, columns %d to %d)"):format(colours[foreground], colours[background], column,
    column + length - 1))
  run:add(fields["attr.column"], range, column)
  run:add(fields["attr.length"], range, length)
  run:add(fields["attr.fg"], range, foreground)
  run:add(fields["attr.bg"], range, background)
  run:add(fields["attr.bright"], range, has_bit(attribute, constants.attribute.bright))
  run:add(fields["attr.blink"], range, has_bit(attribute, constants.attribute.blink))
end

local function add_attributes(tvb, tree, cols)
  local attributes = tvb:raw(offset.cells, cols)
  local first = 0
  for column = 1, cols do
    if attributes:byte(column + 1) ~= attributes:byte(column) then
      add_run(tree, tvb(offset.cells + first, 1), first, column - first)
      first = column
    end
  end
end

local function add_row(tvb, tree, data_start)
  local cols, text_length = tvb(offset.cols, 2):uint(), tvb(offset.textLength, 2):uint()
  local text_start = offset.cells + cols
  if text_start + text_length > data_start then return end
  tree:add(fields.row, tvb(offset.row, 2))
  if text_length > 0 then
    local range = tvb(text_start, text_length)
    tree:add(fields.text, range, visible_text(range:string(ENC_UTF_8)))
  else
    tree:add(fields.text, "")
  end
  local vcsu_start = data_start + constants.vcsa_cell_bytes * cols
  if cols > 0 then add_attributes(tvb, tree, cols) end
  if cols > 0 and vcsu_start <= tvb:len() then tree:add(fields.vcsa, tvb(data_start, vcsu_start - data_start)) end
  if vcsu_start < tvb:len() then tree:add(fields.vcsu, tvb(vcsu_start)) end
end

function vcs.dissect(tvb, _, tree, data_start)
  if data_start < offset.cells then return end
  local flags = tvb(offset.flags, 2)
  tree:add(fields.type, tvb(1, 1))
  tree:add(fields.rows, tvb(offset.rows, 2))
  tree:add(fields.cols, tvb(offset.cols, 2))
  tree:add(fields["cursor.x"], tvb(offset.cursorX, 2))
  tree:add(fields["cursor.y"], tvb(offset.cursorY, 2))
  tree:add(fields.whole, flags, has_bit(flags:uint(), constants.flag.whole))
  tree:add(fields.last, flags, has_bit(flags:uint(), constants.flag.last))
  if tvb(1, 1):uint() == constants.type.row then add_row(tvb, tree, data_start) end
end
