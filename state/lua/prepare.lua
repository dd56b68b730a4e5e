-- Makes a shard writable: at its first use, after it has lost writes, and when it has format 1.
-- The hold goes in with the clock that hides the loss, so no reader sees one without the other.
--
-- KEYS  meta, hold, changed, saving, entities, the entities of format 1, outbox, index
-- ARGV  format, the clock that the plan was made from, the new clock,
--       then to the end: action, field, value
local call = redis.call
local meta, hold = KEYS[1], KEYS[2]
local stored = call('HMGET', meta, 'format', 'clock')
if stored[1] and stored[1] ~= ARGV[1] and stored[1] ~= '1' then return { 'format', stored[1] } end
local clock = tonumber(stored[2] or 0)
if clock < tonumber(ARGV[2]) then return { 'lost' } end

if clock < tonumber(ARGV[3]) or stored[1] ~= ARGV[1] then
  call('HSET', meta, 'format', ARGV[1], 'clock', clock < tonumber(ARGV[3]) and ARGV[3] or stored[2])
end
if stored[1] == '1' then
  call('HSET', hold, 'task:migrate', '', 'task:reread', '')
  if call('EXISTS', KEYS[5]) == 1 then call('RENAME', KEYS[5], KEYS[6]) end
  call('UNLINK', KEYS[7], KEYS[8])
  call('HDEL', meta, 'stale')
end
for i = 4, #ARGV, 3 do
  local action, field, value = ARGV[i], ARGV[i + 1], ARGV[i + 2]
  if action == 'task' then
    call('HSETNX', hold, field, value)
    call('HDEL', meta, 'snapshot', 'cut')
    call('UNLINK', KEYS[3], KEYS[4])
  elseif action == 'forget' then
    call('HSET', meta, 'format', ARGV[1])
    call('HDEL', meta, field)
    call('HDEL', hold, field)
  elseif tonumber(call('HGET', meta, field) or -1) < tonumber(value) then
    local awaited = tonumber(call('HGET', hold, field) or 0)
    if action == 'raise' then
      call('HSET', meta, field, value)
      if tonumber(value) >= awaited then call('HDEL', hold, field) end
    elseif tonumber(value) > awaited then
      call('HSET', hold, field, value)
    end
  end
end
return { 'ok' }
