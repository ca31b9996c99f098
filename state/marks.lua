#!lua
-- Stores each mark, unless a later record's is there. ARGV: a field, an offset and a mark, for each.
for at = 1, #ARGV, 3 do
  local stored = redis.call('HGET', KEYS[1], ARGV[at])
  if not stored or cjson.decode(stored).offset <= tonumber(ARGV[at + 1]) then
    redis.call('HSET', KEYS[1], ARGV[at], ARGV[at + 2])
  end
end
