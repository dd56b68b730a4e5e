-- Reads from a shard together with whether it may be believed. It is a script because a
-- full Redis refuses MULTI, and scores should stay readable.
--
-- KEYS  meta, hold, then those that the commands name
-- ARGV  to the end: key number, command, n, n arguments
-- Reply format, clock, whether the shard is held, then each command's reply
local stored = redis.call('HMGET', KEYS[1], 'format', 'clock')
local reply = { stored[1] or '', stored[2] or '0', redis.call('EXISTS', KEYS[2]) }
local at = 1
while at <= #ARGV do
  local n = tonumber(ARGV[at + 2])
  reply[#reply + 1] = redis.call(ARGV[at + 1], KEYS[tonumber(ARGV[at])], unpack(ARGV, at + 3, at + 2 + n))
  at = at + 3 + n
end
return reply
