#!lua
-- Counts the foreign records of one partition, each once, however often it is replayed. Returns how many are new.
-- ARGV: the partition's field, the offset below which it has now been checked, and the records' offsets, packed.
local stored = redis.call('HGET', KEYS[1], ARGV[1])
local row = stored and cjson.decode(stored) or {count = 0, checked = 0, offset = 0, at = 0}
local new = 0
for _, offset in ipairs(cmsgpack.unpack(ARGV[3])) do
  if offset >= row.checked then
    new, row.offset, row.at = new + 1, offset, tonumber(redis.call('TIME')[1])
  end
end
row.count, row.checked = row.count + new, math.max(row.checked, tonumber(ARGV[2]))
redis.call('HSET', KEYS[1], ARGV[1], cjson.encode(row))
return new
