-- The guarded write: one shard's share of a batch, all or nothing. Its sections are the fields of
-- the type write, in their order. A script cannot roll back, so every check comes before the first write.
--
-- Reply a refusal; "wait", and whose turn it is; or "ok", and whether the shard is held
--
-- Numbers are compared as doubles, which is exact below 2^53, but stored as the text that
-- came in: Lua would print them to 14 digits.
local meta, hold, entities, changed = KEYS[count()], KEYS[count()], KEYS[count()], KEYS[count()]
local format, epoch, known, clock, turn = take(), take(), take(), take(), take()

local stored = call('HMGET', meta, 'format', 'epoch', 'clock', 'snapshot', 'cut', 'turn')
if not stored[1] then return { 'lost' } end
if stored[1] ~= format then return { 'format', stored[1] } end
local storedEpoch, storedClock = tonumber(stored[2] or 0), tonumber(stored[3] or 0)
if storedEpoch > tonumber(epoch) then return { 'superseded' } end
if storedClock < tonumber(known) then return { 'lost' } end
if turn ~= '' and stored[6] and stored[6] ~= turn then return { 'wait', stored[6] } end

local moves = {}
for _ = 1, count() do
  local field, required, to = take(), count(), take()
  local position = tonumber(call('HGET', meta, field) or 0)
  if position < required then return { 'lost' } end
  if tonumber(to) > position then moves[field] = to end
end

for _ = 1, count() do
  local blobs = command()
  for i = 1, #blobs do
    if (blobs[i] and string.sub(blobs[i], 1, 16) or '') ~= args[at + i] then return { 'conflict' } end
  end
  at = at + #blobs
end

for _ = 1, count() do
  if string.sub(tostring(command() or ''), 1, 16) ~= take() then return { 'overtaken' } end
end

local function increment(key, field, by)
  if call('HINCRBY', key, field, by) == 0 then call('HDEL', key, field) end
end

-- A full Redis refuses a script's first write, if it allocates, and none after it.
-- So the first is always an HSET.
if clock ~= '' then call('HSET', meta, 'clock', tonumber(clock) > storedClock and clock or stored[3]) end
if storedEpoch < tonumber(epoch) then
  call('HSET', meta, 'epoch', epoch, 'stale', '0')
  increment(meta, 'stale', call('HLEN', entities))
end
local held = call('EXISTS', hold) == 1
for field, to in pairs(moves) do
  call('HSET', meta, field, to)
  if held and tonumber(to) >= tonumber(call('HGET', hold, field) or 0) then call('HDEL', hold, field) end
end
if stored[6] == turn then call('HDEL', meta, 'turn') end

for _ = 1, count() do command() end

for _ = 1, count() do increment(KEYS[count()], take(), take()) end

-- What changed matters only to a snapshot that builds on another.
if stored[4] or stored[5] then
  for _ = 1, count() do
    call('HSETNX', changed, args[at + 1], args[at + 2])
    at = at + 2
  end
end

return { 'ok', held and call('EXISTS', hold) or 0 }
