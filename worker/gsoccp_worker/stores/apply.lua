-- Run a list of commands atomically, if the store's format is known and a condition holds.
-- ARGV: the key prefix, the format, the condition's name and its two values, then each command's length and words.
local prefix, known, condition, first, second = unpack(ARGV, 1, 5)

local format = redis.call('GET', prefix .. 'format')
if format and tonumber(format) > tonumber(known) then
    return {'newer', format}
end

if condition == 'unchanged' then -- the job's key, and the revision that was read
    if redis.call('HGET', first, 'revision') ~= second then
        return {'changed', ''}
    end
elseif condition == 'new' then -- the idempotency key's key or '', and the queue's bound
    local earlier = first ~= '' and redis.call('GET', first)
    if earlier then
        return {'repeated', redis.call('HGET', prefix .. 'job:' .. earlier, 'state')}
    end
    local active = redis.call('SCARD', prefix .. 'status:queued') + redis.call('SCARD', prefix .. 'status:running')
    if active >= tonumber(second) then
        return {'full', ''}
    end
end

-- Out of memory, Redis refuses a script's first write or none, so the commands apply whole or not at all.
local at = 6
while at <= #ARGV do
    local length = tonumber(ARGV[at])
    redis.call(unpack(ARGV, at + 1, at + length))
    at = at + length + 1
end
if not format then
    redis.call('SET', prefix .. 'format', known)
end
return {'applied', ''}
