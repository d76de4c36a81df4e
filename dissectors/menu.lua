-- Tools > devcap does what the toolbar does. Wireshark 4.0 cuts the toolbar off from a running capture whenever a link
-- comes or goes, but it keeps the capture's control pipe open, and on Linux /proc shows where that is.
if not gui_enabled() or not Dir.exists("/proc/self/fd") then return end

-- The numbers of src/extcap/controls.ts and control-pipes.ts.
local MARKER, PAUSE, SET = 0, 1, 1
-- A pipe takes a message of this size at once, so Wireshark never waits.
local MOST_BYTES = 4000

local function control_pipes()
  local listing = assert(io.popen("readlink /proc/$PPID/fd/*"))
  local paths = {}
  for path in listing:lines() do
    if path:match("/wireshark_control_ws_to_ext_devcap%-%S+$") then paths[#paths + 1] = path end
  end
  listing:close()
  return paths
end

local function send(control, payload)
  local length = #payload + 2
  local message = "T" .. string.char(0, math.floor(length / 256), length % 256, control, SET) .. payload
  local is_sent = false
  for _, path in ipairs(control_pipes()) do
    -- Unlike "w", this mode does not wait for a reader.
    local pipe = io.open(path, "r+b")
    if pipe then
      pipe:write(message)
      pipe:close()
      is_sent = true
      -- The interfaces of a capture share one list of frames.
      if control == MARKER then break end
    end
  end
  if not is_sent then report_failure("No capture of devcap's is running.") end
end

local function add_marker()
  local function mark(text) send(MARKER, text:match("%S") and text:sub(1, MOST_BYTES) or "Marker") end
  new_dialog("Add a marker", mark, "Comment")
end

register_menu("devcap/Add Marker…", add_marker, MENU_TOOLS_UNSORTED)
register_menu("devcap/Pause", function() send(PAUSE, "\1") end, MENU_TOOLS_UNSORTED)
register_menu("devcap/Resume", function() send(PAUSE, "\0") end, MENU_TOOLS_UNSORTED)
