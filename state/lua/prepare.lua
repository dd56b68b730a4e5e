-- Makes a shard writable: at its first use, and after it has lost writes.
-- The hold goes in with the clock that hides the loss, so no reader sees one without the other.
--
-- KEYS  meta, hold
-- ARGV  format, the clock that the plan was made from, the new clock,
--       then to the end: action, position field, offset
local meta, hold = KEYS[1], KEYS[2]
local stored = redis.call('HMGET', meta, 'format', 'clock')
if stored[1] and stored[1] ~= ARGV[1] then return { 'format', stored[1] } end
local clock = tonumber(stored[2] or 0)
if clock < tonumber(ARGV[2]) then return { 'lost' } end

if clock < tonumber(ARGV[3]) or not stored[1] then
  redis.call('HSET', meta, 'format', ARGV[1], 'clock', ARGV[3])
end
for i = 4, #ARGV, 3 do
  local action, field, offset = ARGV[i], ARGV[i + 1], ARGV[i + 2]
  local position = tonumber(redis.call('HGET', meta, field) or -1)
  local target = tonumber(redis.call('HGET', hold, field) or 0)
  if action == 'forget' then
    redis.call('HSET', meta, 'format', ARGV[1])
    redis.call('HDEL', meta, field)
    redis.call('HDEL', hold, field)
  elseif position < tonumber(offset) and action == 'raise' then
    redis.call('HSET', meta, field, offset)
    if tonumber(offset) >= target then redis.call('HDEL', hold, field) end
  elseif position < tonumber(offset) and tonumber(offset) > target then
    redis.call('HSET', hold, field, offset)
  end
end
return { 'ok' }
