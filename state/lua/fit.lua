-- How many of some entities, from the first, fit in a number of bytes. The first always does.
--
-- KEYS  entities
-- ARGV  the bytes, then the fields
local room = tonumber(ARGV[1])
for i = 2, #ARGV do
  room = room - redis.call('HSTRLEN', KEYS[1], ARGV[i])
  if room < 0 then return math.max(i - 2, 1) end
end
return #ARGV - 1
