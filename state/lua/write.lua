-- The guarded write: one shard's share of a batch, all or nothing.
-- A script cannot roll back, so every check comes before the first write.
--
-- KEYS  meta, hold, entities, outbox, then any others that the commands name
-- ARGV  format, epoch, the clock known so far, the new clock, entities brought up to epoch
--       n, then n times: position field, required offset, new offset
--       n, how many of them (the first) are unchanged, n entity fields, n tokens
--       to the end: key number, command, n, n arguments
-- Reply a refusal; or "ok", whether the shard is held, and for each unchanged entity
--       that awaits publication its number and its mark
--
-- Numbers are compared as doubles, which is exact below 2^53, but stored as the text that
-- came in: Lua would print them to 14 digits.
local meta, hold, entities, outbox = KEYS[1], KEYS[2], KEYS[3], KEYS[4]
local call = redis.call

local spans = tonumber(ARGV[6])
local fields = { 'format', 'epoch', 'clock' }
for i = 1, spans do fields[3 + i] = ARGV[4 + 3 * i] end
local stored = {}
for first = 1, #fields, 1000 do
  local part = call('HMGET', meta, unpack(fields, first, math.min(first + 999, #fields)))
  for i = 1, #part do stored[first + i - 1] = part[i] end
end

if not stored[1] then return { 'lost' } end
if stored[1] ~= ARGV[1] then return { 'format', stored[1] } end
local epoch, clock = tonumber(stored[2] or 0), tonumber(stored[3] or 0)
if epoch > tonumber(ARGV[2]) then return { 'superseded' } end
if clock < tonumber(ARGV[3]) then return { 'lost' } end
for i = 1, spans do
  if tonumber(stored[3 + i] or 0) < tonumber(ARGV[5 + 3 * i]) then return { 'lost' } end
end

local at = 7 + 3 * spans
local guards, unchanged = tonumber(ARGV[at]), tonumber(ARGV[at + 1])
at = at + 1
for first = 1, guards, 1000 do
  local blobs = call('HMGET', entities, unpack(ARGV, at + first, at + math.min(first + 999, guards)))
  for i = 1, #blobs do
    local token = blobs[i] and string.sub(blobs[i], 1, 16) or ''
    if token ~= ARGV[at + guards + first + i - 1] then return { 'conflict' } end
  end
end

local reply = { 'ok', 0 }
for first = 1, unchanged, 1000 do
  local marks = call('HMGET', outbox, unpack(ARGV, at + first, at + math.min(first + 999, unchanged)))
  for i = 1, #marks do
    if marks[i] then
      reply[#reply + 1] = first + i - 1
      reply[#reply + 1] = marks[i]
    end
  end
end
at = at + 2 * guards + 1

-- A full Redis refuses a script's first write, if it allocates, and none after it.
-- So the first is always an HSET.
local last = #ARGV
if at <= last then
  call('HSET', meta, 'clock', tonumber(ARGV[4]) > clock and ARGV[4] or stored[3])
end
if epoch < tonumber(ARGV[2]) then
  call('HSET', meta, 'epoch', ARGV[2], 'stale', call('HLEN', entities))
end
local held = call('EXISTS', hold) == 1
for i = 1, spans do
  local offset = tonumber(ARGV[6 + 3 * i])
  if offset > tonumber(stored[3 + i] or 0) then
    call('HSET', meta, fields[3 + i], ARGV[6 + 3 * i])
    if held and offset >= tonumber(call('HGET', hold, fields[3 + i]) or 0) then
      call('HDEL', hold, fields[3 + i])
    end
  end
end
if ARGV[5] ~= '0' then call('HINCRBY', meta, 'stale', '-' .. ARGV[5]) end

while at <= last do
  local n = tonumber(ARGV[at + 2])
  call(ARGV[at + 1], KEYS[tonumber(ARGV[at])], unpack(ARGV, at + 3, at + 2 + n))
  at = at + 3 + n
end

if held then reply[2] = call('EXISTS', hold) end
return reply
