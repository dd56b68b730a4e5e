-- The start of the scripts that take a list of sections, which arguments.go encodes.
-- A list that is too long for one command comes as one argument, each item as length:bytes.
local call, args, at = redis.call, ARGV, 0
if #ARGV == 1 then
  local packed, from = ARGV[1], 1
  args = {}
  while from <= #packed do
    local colon = string.find(packed, ':', from, true)
    from = colon + 1 + tonumber(string.sub(packed, from, colon - 1))
    args[#args + 1] = string.sub(packed, colon + 1, from - 1)
  end
end

local function take()
  at = at + 1
  return args[at]
end

local function count() return tonumber(take()) end

-- Runs the next command: its name, its key's number, and a count of arguments.
local function command()
  local first = at + 4
  at = at + 3 + tonumber(args[at + 3])
  return call(args[first - 3], KEYS[tonumber(args[first - 2])], unpack(args, first, at))
end

