-- How far the indexes disagree with one another: all zeros unless a key is missing. ARGV: the key prefix.
local prefix = ARGV[1]
local function count(status)
    return redis.call('SCARD', prefix .. 'status:' .. status)
end
local queued = count('queued')
local active = queued + count('running')
local all = active + count('finished') + count('failed') + count('cancelled')
local listed, unended, in_line = 0, 0, 0
for _, owner in ipairs(redis.call('SMEMBERS', prefix .. 'owners')) do
    listed = listed + redis.call('ZCARD', prefix .. 'owner:' .. owner)
    unended = unended + redis.call('SCARD', prefix .. 'active:' .. owner)
    in_line = in_line + redis.call('ZCARD', prefix .. 'turn:' .. owner)
end
local unwatched = all - in_line - redis.call('ZCARD', prefix .. 'due')
return {all - listed, active - unended, math.max(queued - in_line, 0), math.max(unwatched, 0)}
