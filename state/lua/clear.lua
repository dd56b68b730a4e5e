-- Removes the fields of a hash that still have a given value.
--
-- KEYS  the hash
-- ARGV  n fields, n values; n is at most 1000
local n = #ARGV / 2
local values = redis.call('HMGET', KEYS[1], unpack(ARGV, 1, n))
local same = {}
for i = 1, n do
  if values[i] == ARGV[n + i] then same[#same + 1] = ARGV[i] end
end
if #same > 0 then redis.call('HDEL', KEYS[1], unpack(same)) end
return #same
