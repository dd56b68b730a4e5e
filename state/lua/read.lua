-- Reads from a shard together with whether it may be believed. It is a script because a
-- full Redis refuses MULTI, and scores should stay readable.
--
-- Reply format, clock, whether the shard is held, then each command's reply
local meta, hold = KEYS[count()], KEYS[count()]
local stored = call('HMGET', meta, 'format', 'clock')
local reply = { stored[1] or '', stored[2] or '0', call('EXISTS', hold) }
for _ = 1, count() do reply[#reply + 1] = command() end
return reply
