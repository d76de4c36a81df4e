-- Debian's Wireshark has one version of Lua, and other distributions' have others. Inside the real tshark, this runs the
-- plugin and writes down each thing that it asks of Wireshark, with the answer. Under a bare interpreter it runs the
-- plugin again, answers from that transcript, and fails at the first request that differs.
local plugin_path, transcript_path = os.getenv("PLUGIN"), os.getenv("TRANSCRIPT")
local recording = Proto ~= nil
local transcript = assert(io.open(transcript_path, recording and "w" or "r"))
local unpack = table.unpack or unpack

local function pack(...) return { n = select("#", ...), ... } end

local function compile(text, name, environment)
  if not setfenv then return assert(load(text, name, "t", environment)) end
  return setfenv(assert(loadstring(text, name)), environment)
end

-- Wireshark's objects reach the plugin as numbered proxies, and the plugin's functions are numbered for Wireshark.
local Proxy, proxies, ids, objects, known = {}, {}, {}, {}, {}
local callbacks, callback_ids = {}, {}

local function proxy(id)
  if not proxies[id] then
    proxies[id] = setmetatable({}, Proxy)
    ids[proxies[id]] = id
  end
  return proxies[id]
end

local function show(value)
  local kind = type(value)
  if ids[value] then return "proxy(" .. ids[value] .. ")" end
  if kind == "number" then return string.format("%.17g", value + 0) end
  if kind == "string" then
    return '"' .. value:gsub("[^%w .]", function(byte) return string.format("\\%03d", byte:byte()) end) .. '"'
  elseif kind == "function" then
    if not callback_ids[value] then
      callbacks[#callbacks + 1] = value
      callback_ids[value] = #callbacks
    end
    return "callback " .. callback_ids[value]
  elseif kind == "table" then
    local entries = {}
    for key, item in pairs(value) do entries[#entries + 1] = "[" .. show(key) .. "]=" .. show(item) end
    table.sort(entries)
    return "{" .. table.concat(entries, ",") .. "}"
  end
  return tostring(value)
end

local function show_all(...)
  local values = pack(...)
  for index = 1, values.n do values[index] = show(values[index]) end
  return table.concat(values, ",", 1, values.n)
end

local function map(convert, ...)
  local values = pack(...)
  for index = 1, values.n do values[index] = convert(values[index]) end
  return unpack(values, 1, values.n)
end

local function wrap(value)
  if type(value) ~= "userdata" and type(value) ~= "table" and type(value) ~= "function" then return value end
  if not known[value] then
    objects[#objects + 1] = value
    known[value] = #objects
  end
  return proxy(known[value])
end

-- A dissector may raise an error on a damaged frame, in words that differ between versions.
local function outcome(ok, ...)
  return "left " .. (ok and show_all(...) or "with an error")
end

local function unwrap(value)
  if ids[value] then return objects[ids[value]] end
  if type(value) == "table" then
    local copy = {}
    for key, item in pairs(value) do copy[key] = unwrap(item) end
    return copy
  end
  if type(value) ~= "function" then return value end
  return function(...)
    transcript:write("enter ", show_all(callback_ids[value], map(wrap, ...)), "\n")
    local results = pack(pcall(value, map(wrap, ...)))
    transcript:write(outcome(unpack(results, 1, results.n)), "\n")
    transcript:flush()
    if not results[1] then error(results[2], 0) end
    return map(unwrap, unpack(results, 2, results.n))
  end
end

local function expect(actual)
  local recorded = transcript:read()
  if actual == recorded then return end
  io.stderr:write("in tshark: ", tostring(recorded), "\nhere:      ", actual, "\n", debug.traceback(), "\n")
  os.exit(1)
end

local function report(problem)
  io.stderr:write(tostring(problem), "\n")
end

-- Runs the callbacks that Wireshark ran at this point, and gives the answer that follows them.
local function replay()
  for line in transcript:lines() do
    local kind, text = line:match("^(%a+) (.*)")
    local values = pack(compile("return " .. text, "=transcript", { proxy = proxy })())
    if kind == "answer" then return values end
    expect(outcome(xpcall(function() return callbacks[values[1]](unpack(values, 2, values.n)) end, report)))
  end
end

local function forwarded(name, perform)
  return function(...)
    local request, answer = name .. " " .. show_all(...), nil
    if recording then
      transcript:write(request, "\n")
      answer = pack(map(wrap, pcall(perform, map(unwrap, ...))))
      transcript:write("answer ", show_all(unpack(answer, 1, answer.n)), "\n")
    else
      expect(request)
      answer = replay()
    end
    if not answer[1] then error(answer[2], 0) end
    return unpack(answer, 2, answer.n)
  end
end

local OPERATIONS = {
  index = "return a[b]", newindex = "a[b] = ...", tostring = "return tostring(a)", concat = "return a .. b",
  add = "return a + b", sub = "return a - b", mul = "return a * b", div = "return a / b", mod = "return a % b",
  eq = "return a == b", lt = "return a < b", le = "return a <= b",
}
for name, body in pairs(OPERATIONS) do
  Proxy["__" .. name] = forwarded(name, compile("return function(a, b, ...) " .. body .. " end", name, _G)())
end
Proxy.__call = forwarded("call", function(callee, ...) return callee(...) end)

local STANDARD = [[ _VERSION assert bit32 error getmetatable ipairs load loadstring math next pairs pcall rawequal rawget
  rawlen rawset select setmetatable string table tonumber tostring type unpack utf8 xpcall ]]
local global = forwarded("global", function(name) return _G[name] end)
-- The order of a table's keys differs from run to run.
local function sorted_pairs(entries)
  local keys, index = {}, 0
  for key in pairs(entries) do keys[#keys + 1] = key end
  table.sort(keys, function(a, b) return show(a) < show(b) end)
  return function()
    index = index + 1
    return keys[index], entries[keys[index]]
  end
end

local environment = setmetatable({ pairs = sorted_pairs }, {
  __index = function(_, name)
    if STANDARD:find("%s" .. name .. "%s") then return _G[name] end
    return global(name)
  end,
})

compile(assert(io.open(plugin_path)):read("*a"), "=devcap.lua", environment)()
if not recording then replay() end
