-- Run a list of steps atomically, unless the store's format is newer. A step is a Redis command, or one of those
-- below. Conditions come first; one that fails returns its verdict, and nothing is written.
-- ARGV: the key prefix, the format, the mark of a reference, the steps as JSON, then the values that are
-- numbers there.
local prefix, known, mark = ARGV[1], tonumber(ARGV[2]), ARGV[3]
local steps = {}

function steps.if_unchanged(job, revision)
    return redis.call('HGET', job, 'revision') ~= revision and {'changed', ''}
end

function steps.if_gone(job)
    return redis.call('HEXISTS', job, 'state') == 1 and {'changed', ''}
end

function steps.if_new(key)
    local earlier = redis.call('GET', key)
    local state = earlier and redis.call('HGET', prefix .. 'job:' .. earlier, 'state')
    return state and {'repeated', state}
end

function steps.if_admitted(limit, own)
    local left = tonumber(limit) - redis.call('SCARD', prefix .. 'status:queued')
        - redis.call('SCARD', prefix .. 'status:running')
    if left <= 0 then
        return {'full', ''}
    end
    return own and redis.call('SCARD', own) >= left and {'past share', ''}
end

-- Redis evicts a hash whole, so a value's first part is there only if all are.
function steps.if_staged(job, token)
    return redis.call('HEXISTS', job, 'part:' .. token .. ':0') == 0 and {'evicted', ''}
end

-- Out of memory, Redis refuses a script's first write or none, and never one that can only free memory.
function steps.force()
    redis.call('HDEL', prefix .. 'nothing', '')
end

function steps.stage(job, field, data, seconds)
    redis.call('HSET', job, field, data)
    if redis.call('HEXISTS', job, 'state') == 0 then
        redis.call('EXPIRE', job, seconds)
    end
end

function steps.drop(job, token)
    local index = 0
    while redis.call('HDEL', job, 'part:' .. token .. ':' .. index) == 1 do
        index = index + 1
    end
end

function steps.drop_pieces(job, pieces)
    for _, first in ipairs(redis.call('ZRANGE', pieces, 0, -1)) do
        redis.call('HDEL', job, 'piece:' .. first)
    end
    redis.call('UNLINK', pieces)
end

function steps.replace(job, name, value)
    local earlier = redis.call('HSTRLEN', job, name) < 64 and redis.call('HGET', job, name)
    redis.call('HSET', job, name, value)
    if earlier and earlier:sub(1, #mark) == mark then
        steps.drop(job, earlier:match('%x+', #mark))
    end
end

function steps.size(sizes, id, bytes)
    local growth = tonumber(bytes) - tonumber(redis.call('HGET', sizes, id) or 0)
    if growth ~= 0 then
        redis.call('HINCRBY', sizes, 'total', string.format('%d', growth))
        if bytes == '0' then
            redis.call('HDEL', sizes, id)
        else
            redis.call('HSET', sizes, id, bytes)
        end
    end
end

-- A script is not rolled back, so a user who may not publish must not fail it.
function steps.announce(channel, id)
    redis.pcall('PUBLISH', channel, id)
end

local format = tonumber(redis.call('GET', prefix .. 'format') or 0)
if format > known then
    return {'newer', tostring(format)}
end
for _, words in ipairs(cjson.decode(ARGV[4])) do
    for at, word in ipairs(words) do
        words[at] = type(word) == 'number' and ARGV[4 + word] or word
    end
    if steps[words[1]] then
        local verdict = steps[words[1]](unpack(words, 2))
        if verdict then
            return verdict
        end
    else
        redis.call(unpack(words))
    end
end
if format < known then -- from here on, earlier releases refuse to write
    redis.call('MSET', prefix .. 'format', known, prefix .. 'mend', 0)
    redis.call('UNLINK', prefix .. 'turn', prefix .. 'spare_turn')
end
return {'applied', ''}
