-- Removes the fields of a hash whose values still begin with given tokens.
--
-- KEYS  the hash
-- ARGV  n fields, n tokens; n is at most 1000
local n = #ARGV / 2
local values = redis.call('HMGET', KEYS[1], unpack(ARGV, 1, n))
local same = {}
for i = 1, n do
  if values[i] and string.sub(values[i], 1, 16) == ARGV[n + i] then same[#same + 1] = ARGV[i] end
end
if #same > 0 then redis.call('HDEL', KEYS[1], unpack(same)) end
return #same
