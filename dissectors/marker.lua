-- Markers among network frames. src/protocols/link/marker.ts makes them.
local declared = require("declared").marker
local structs = require("structs")

-- Each link's header is all zeros, but for one EtherType.
require("frame").after_each(function(tvb, pinfo)
  local length = tvb:len()
  if length > declared.maxBytes or length < 4 or tvb(2, 2):uint() ~= 0 then return end
  local from, to = tvb:raw():find(declared.signature, 1, true)
  local header = from and tvb:raw(0, from - 1):gsub("[^\1-\255]", "")
  if header ~= "" and header ~= string.char(math.floor(declared.etherType / 256), declared.etherType % 256) then return end
  pinfo.cols.src, pinfo.cols.dst, pinfo.cols.protocol = " ", " ", declared.column
  pinfo.cols.info = to < length and structs.text(tvb(to)) or " "
end)
