-- Writes a notifier's records if its token is still the stored one.
--
-- Reply the token that is stored afterwards. It is also the new one for a command that was sent twice.
local key = KEYS[count()]
local expected = take()
local token = take()
local stored = call('GET', key) or ''
if stored ~= expected then return { stored } end
call('SET', key, token)
for _ = 1, count() do command() end
return { token }
