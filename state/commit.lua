#!lua
-- One commit of one unit: its rows, its outgoing messages and its new offset, or nothing.
-- A script is not rolled back, so every check comes before the first write. Offsets and rows stay opaque strings.
local fence, index, outbox, events = KEYS[1], KEYS[2], KEYS[3], KEYS[4]
local commit = cmsgpack.unpack(ARGV[1])

local stored = redis.call('HMGET', fence, 'offset', 'progress', 'format')
if (stored[1] or '0') ~= commit.offset or (stored[2] or '') ~= commit.progress
    or tonumber(stored[3] or commit.format) > tonumber(commit.format) then
  return -1
end

local function require_type(key, expected)
  local found = redis.call('TYPE', key).ok
  if found ~= expected and found ~= 'none' then
    error(key .. ' is a ' .. found .. ', not a ' .. expected .. '. Another program has written to it')
  end
end

require_type(index, 'set')
require_type(outbox, 'hash')
require_type(events, 'stream')
for _, write in ipairs(commit.writes) do
  require_type(commit.keys .. write[2], write[1]:sub(1, 1) == 'Z' and 'zset' or 'hash')
end
for _, legs in ipairs(commit.legs) do
  require_type(commit.keys .. legs[1], 'hash')
end

if commit.clear then
  for _, name in ipairs(redis.call('SMEMBERS', index)) do
    redis.call('UNLINK', commit.keys .. name)
  end
  redis.call('UNLINK', index, outbox)
end
for _, name in ipairs(commit.dropped) do
  redis.call('UNLINK', commit.keys .. name)
  redis.call('SREM', index, name)
end
for _, write in ipairs(commit.writes) do
  redis.call(write[1], commit.keys .. write[2], unpack(write[3]))
  redis.call('SADD', index, write[2])
end
-- Buckets of legs are not text, so each one's field and value follow as arguments of their own.
local argument = 3
for _, legs in ipairs(commit.legs) do
  for _ = 1, legs[2] do
    redis.call('HSET', commit.keys .. legs[1], ARGV[argument], ARGV[argument + 1])
    argument = argument + 2
  end
  redis.call('SADD', index, legs[1])
end

local now = redis.call('TIME')[1]
for _, event in ipairs(commit.events) do
  local at = event[3] ~= '' and event[3] or now
  -- The stream only feeds the console, so an id that it refuses must not fail the commit half way.
  redis.pcall('XADD', events, 'MAXLEN', '~', commit.kept_events, event[1], 'event', event[2], 'at', at)
end

local waiting = redis.call('HLEN', outbox)
if ARGV[2] ~= '' then
  redis.call('HSET', outbox, commit.new_offset, ARGV[2])
end
redis.call('HSET', fence, 'offset', commit.new_offset, 'format', commit.format, 'committed_at', now)
if commit.new_progress == '' then
  redis.call('HDEL', fence, 'progress')
else
  redis.call('HSET', fence, 'progress', commit.new_progress)
end
return waiting
