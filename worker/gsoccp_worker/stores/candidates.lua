-- The owner, id and score of the first two jobs in each owner's line. ARGV: the key prefix, and the line's name.
local found = {}
for _, owner in ipairs(redis.call('SMEMBERS', ARGV[1] .. 'owners')) do
    local first = redis.call('ZRANGE', ARGV[1] .. ARGV[2] .. ':' .. owner, 0, 1, 'WITHSCORES')
    for at = 1, #first, 2 do
        found[#found + 1] = {owner, first[at], first[at + 1]}
    end
end
return found
