-- The tty dissector. docs/reference/frames/tty.md describes the frames.
local data = require("tty_data")
local frame = require("frame")
local lines = require("lines")
local protocol = frame.protocol("tty", "TTY")

local fields, names, C = protocol.fields, protocol.names, protocol.constants
local Offset, Type = C.Offset, C.TtyType
local ENDS_OUTPUT = { [Type.close] = true, [Type.overflow] = true, [Type.detach] = true }
local CONTROL_WORD, CSIZE_SHIFT, FEWEST_DATA_BITS = 2, 16, 5

local function has(value, mask)
  return math.floor(value / mask) % 2 == 1
end

local function number(tvb, offset, width)
  return tvb(offset, width or 1):uint()
end

local function add_header_fields(tvb, tree, frame_type)
  local last_item, last_offset
  for _, field in ipairs(C.HEADER_FIELDS) do
    if (field.frameType or frame_type) == frame_type then
      local range = tvb(field.offset, field.width)
      local absent = field.when and number(tvb, field.when[1]) ~= field.when[2] or field.optional and range:uint() == 0
      if field.mask then
        local parent = field.offset == last_offset and last_item or tree
        parent:add(fields[field.key], range, has(range:uint(), field.mask) and 1 or 0)
      elseif not absent then
        last_item, last_offset = tree:add(fields[field.key], range), field.offset
      end
    end
  end
end

local function add_label(tree, field, extra)
  local label = extra and extra:bytes():raw():gsub("[^ -~]", "?")
  if label then tree:add(field, extra, label) end
  return label
end

local function signal_name(signal)
  return names.signal[signal] or "signal " .. signal
end

-- Each type's own fields and summary. `extra` is the header's last part, if it has one, and `tail` what lies
-- between the type's own part and that.
local dissect = {}

dissect[Type.data] = function(tvb, tree, extra, tail, data_start)
  local flags, length = number(tvb, Offset.flags), tvb:len() - data_start
  local stream = "output"
  if number(tvb, Offset.dir) == C.TtyDirection.input then
    stream = has(flags, C.TtyFlag.settled) and "settled" or "input"
  end
  if extra then tree:add(fields.carried, extra) end
  local payload = length > 0 and frame.payload(tvb(data_start))
  if payload then tree:add(fields.data, payload) end
  tree:add(fields.len, length):set_generated()
  if extra or length > 0 then data.add_content(fields, tree, extra and tvb(extra:offset()) or payload, stream) end
  local bytes = length > 0 and tvb(data_start):bytes():raw() or ""
  local carried = extra and extra:bytes():raw() or ""
  if length > 0 then
    local part = tail and tail:bytes():raw() or ""
    lines.add(tree, fields.line, payload, part, tail and bytes or carried .. bytes, stream ~= "output")
  end
  return data.summary(carried, bytes, stream, has(flags, C.TtyFlag.masked))
end

dissect[Type.termios] = function(tvb, tree)
  local set, changes = {}, {}
  for _, flag in ipairs(C.TERMIOS_FLAGS) do
    local word = tvb(Offset.modes + 4 * flag.word, 4)
    set[flag.name] = has(word:uint(), flag.mask)
    if set[flag.name] ~= has(number(tvb, Offset.previousModes + 4 * flag.word, 4), flag.mask) then
      changes[#changes + 1] = (set[flag.name] and "" or "-") .. flag.name
      tree:add(fields["termios.changed"], word, changes[#changes]):set_generated()
    end
  end
  local cflag = tvb(Offset.modes + 4 * CONTROL_WORD, 4)
  tree:add(fields["termios.csize"], cflag, FEWEST_DATA_BITS + math.floor(cflag:uint() / CSIZE_SHIFT) % 4)
  local mode = set.icanon and 0 or set.isig and 1 or 2
  tree:add(fields["termios.mode"], mode):set_generated()
  local summary = "Mode " .. names["termios.mode"][mode] .. (set.echo and ", echo" or ", no echo")
  return #changes > 0 and summary .. ": " .. table.concat(changes, " ") or summary
end

dissect[Type.resize] = function(tvb, tree, extra, tail)
  local term = add_label(tree, fields.term, extra)
  add_label(tree, fields.charset, tail)
  local summary = ("Window %dx%d"):format(number(tvb, Offset.cols, 2), number(tvb, Offset.rows, 2))
  return term and summary .. ", TERM=" .. term or summary
end

dissect[Type.signal] = function(tvb)
  return "Signal: " .. signal_name(number(tvb, Offset.value))
end

dissect[Type.flow] = function(tvb)
  local titles = {}
  for _, event in ipairs(C.FLOW_EVENTS) do
    if has(number(tvb, Offset.value), event.mask) then titles[#titles + 1] = event.title end
  end
  return table.concat(titles, ", ")
end

dissect[Type.close] = function(tvb)
  local ending, status = number(tvb, Offset.ending), number(tvb, Offset.status)
  if ending == C.Ending.exited then return "Closed, exit code " .. status end
  return ending == C.Ending.killed and "Closed, killed by " .. signal_name(status) or "Closed"
end

dissect[Type.overflow] = function(tvb)
  local lost = number(tvb, Offset.value, 4)
  return lost == 0 and "Overflow" or ("Overflow, %d byte%s lost"):format(lost, lost == 1 and "" or "s")
end

dissect[Type.detach] = function(_, tree, extra)
  local reason = add_label(tree, fields.reason, extra)
  return reason and "Detached: " .. reason or "Detached"
end

local function set_route(tvb, pinfo, frame_type)
  local route, pid = C.ROUTES[frame_type] or { "", "" }, number(tvb, Offset.pid, 4)
  local function party(index)
    return route[index] == "program" and pid ~= 0 and "pid " .. pid or route[index]
  end
  local is_input = number(tvb, Offset.dir) == C.TtyDirection.input
  pinfo.cols.src, pinfo.cols.dst = party(is_input and 2 or 1), party(is_input and 1 or 2)
end

function protocol.dissect(tvb, pinfo, tree, data_start)
  local frame_type = number(tvb, 1)
  local extra_length = data_start >= Offset.body and number(tvb, Offset.extraLength, 2) or 0
  if data_start - extra_length < Offset.body + (C.BODY_BYTES[frame_type] or 0) then
    tree:add_expert_info(PI_UNDECODED, PI_WARN, "The header is cut short")
    pinfo.cols.info = "Unreadable header"
    return
  end
  add_header_fields(tvb, tree, frame_type)
  set_route(tvb, pinfo, frame_type)
  local extra = extra_length > 0 and tvb(data_start - extra_length, extra_length) or nil
  local tail_start = Offset.body + (C.BODY_BYTES[frame_type] or 0)
  local tail_length = data_start - extra_length - tail_start
  local tail = tail_length > 0 and tvb(tail_start, tail_length) or nil
  local unfinished = tail and ENDS_OUTPUT[frame_type] and lines.printed_text(tail:bytes():raw()) or ""
  if unfinished ~= "" then tree:add(fields.unfinished, tail, unfinished) end
  local own = dissect[frame_type]
  pinfo.cols.info = own and own(tvb, tree, extra, tail, data_start) or "Unknown type " .. frame_type
end
